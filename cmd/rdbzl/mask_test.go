package main

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/rdbzl/rdbzl/internal/testing/rdbbytes"
	"github.com/rdbzl/rdbzl/internal/testing/testenv"
)

func TestMaskKeepsThePrefixTree(t *testing.T) {
	var records []string
	for i := range 300 {
		name := []string{"user:%d:profile", "user:%d:cart", "session:%032x", "{shop}:order:%d", "job:%08x-e89b-12d3-a456-426614174000", "feed:face:%d"}[i%6]
		records = append(records, rdbbytes.Key(0, fmt.Sprintf(name, i*7919), rdbbytes.Str(strings.Repeat("v", i))))
	}
	letters := regexp.MustCompile(`[a-z]`)
	tree := func(file []byte) (rows []string) {
		for line := range strings.Lines(string(pipe(t, file, "prefixes", "-", "--format", "csv"))) {
			name, figures, _ := strings.Cut(line, ",")
			rows = append(rows, letters.ReplaceAllString(name, "x")+figures)
		}
		return slices.Sorted(slices.Values(rows))
	}
	file := rdbbytes.File("REDIS0010", records...)
	masked := pipe(t, file, "mask", "-", "-o", "-")
	if before, after := tree(file), tree(masked); !slices.Equal(before, after) || len(before) < 12 {
		t.Errorf("the tree %q became %q", before, after)
	}
}

func TestASecretIsTheSameInAnyEditor(t *testing.T) {
	for _, content := range []string{"ab", "\xef\xbb\xbfab\r\n", "\xff\xfea\x00b\x00\r\x00\n\x00"} {
		if secret, err := readSecret(testenv.Write(t, "secret", []byte(content))); string(secret) != "ab" {
			t.Errorf("%q gives %q, %v", content, secret, err)
		}
	}
}
