// Package fuzz holds the native fuzz targets, which are all in its test files.
// Each asserts that two ways to the same answer agree. docs/fuzzing.md says how
// to run them.
package fuzz
