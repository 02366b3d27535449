package main

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/rdbzl/rdbzl/internal/support/escape"
)

var sizePattern = regexp.MustCompile(`^(\d+(?:\.\d+)?) ?(?:([kmgt])i?)?b?$`)

func parseSize(text string) (int64, error) {
	match := sizePattern.FindStringSubmatch(strings.ToLower(text))
	if match == nil {
		return 0, errors.New("give a number of bytes, as in 500, 64K or 1.5G")
	}
	size, err := strconv.ParseFloat(match[1], 64)
	if match[2] != "" {
		size = math.Ldexp(size, 10*(1+strings.Index("kmgt", match[2])))
	}
	return int64(min(size, 1<<62)), err
}

func parseCount(text string) (int, error) {
	n, err := strconv.ParseUint(strings.TrimSpace(text), 10, 31)
	if err != nil {
		return 0, fmt.Errorf("%q is no whole number from 0 to %d", text, math.MaxInt32)
	}
	return int(n), nil
}

func positive[T int | int64](parse func(string) (T, error)) func(string) (T, error) {
	return func(text string) (T, error) {
		n, err := parse(text)
		if err == nil && n == 0 {
			err = errors.New("it must be at least 1")
		}
		return n, err
	}
}

// listOf reads items that commas set apart.
func listOf[T any](parse func(string) (T, error)) func(string) ([]T, error) {
	return func(text string) (items []T, err error) {
		for part := range strings.SplitSeq(text, ",") {
			item, err := parse(part)
			if err != nil {
				return nil, err
			}
			items = append(items, item)
		}
		return items, nil
	}
}

func parseTime(text string) (time.Time, error) {
	// A smaller number is more likely seconds than a day in early 1973.
	const leastMilliseconds = 1e11
	if ms, err := strconv.ParseInt(text, 10, 64); err == nil && (ms >= leastMilliseconds || ms == 0) {
		return time.UnixMilli(ms), nil
	}
	if text == "now" {
		return time.Now(), nil
	}
	for _, layout := range []string{time.RFC3339, time.DateOnly} {
		if t, err := time.Parse(layout, text); err == nil {
			return t, nil
		}
	}
	return time.Time{}, errors.New("give now, a date such as 2030-01-31 (UTC), a time such as 2030-01-31T12:00:00Z, or Unix milliseconds")
}

// parseDuration reads what time.ParseDuration does, and whole days.
func parseDuration(text string) (time.Duration, error) {
	digits, isDays := strings.CutSuffix(text, "d")
	if days, err := strconv.ParseInt(digits, 10, 17); isDays && err == nil {
		return time.Duration(days) * 24 * time.Hour, nil
	}
	duration, err := time.ParseDuration(text)
	if err != nil {
		return 0, errors.New("give a duration such as 90m, 36h or -7d")
	}
	return duration, nil
}

func parseTimeLimit(text string) (time.Duration, error) {
	limit, err := parseDuration(text)
	if err != nil || limit <= 0 {
		return 0, errors.New("give a duration such as 500ms, 30s or 10m")
	}
	return limit, nil
}

// parseBytes reads text, or base64: and Base64.
func parseBytes(argument string) ([]byte, error) { return escape.Decode([]byte(argument)) }

func parseKey(text string) (string, error) {
	key, err := parseBytes(text)
	return string(key), err
}

// parseShare reads a percentage, or a fraction below 1. A bare 1 or 5 could be
// meant as either.
func parseShare(text string) (float64, error) {
	number, isPercentage := strings.CutSuffix(strings.TrimSpace(text), "%")
	share, err := strconv.ParseFloat(strings.TrimSpace(number), 64)
	if isPercentage {
		share /= 100
	}
	if err != nil || !(share > 0 && share < 1 || share == 1 && isPercentage) {
		return 0, errors.New("give a percentage above 0 and up to 100, as in 1% or 0.5%, or a fraction such as 0.01")
	}
	return share, nil
}
