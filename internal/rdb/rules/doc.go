// Package rules holds what servers demand of aux fields, function libraries and
// consumer groups, so that the decoder, the encoder and the checker agree.
package rules
