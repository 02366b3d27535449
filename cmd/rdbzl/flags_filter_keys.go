package main

import (
	"errors"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/rdbzl/rdbzl/internal/jobs/filter"
	"github.com/rdbzl/rdbzl/internal/support/escape"
	"github.com/spf13/cobra"
)

func parseKey(text string) (string, error) {
	key, err := escape.Decode([]byte(text))
	return string(key), err
}

// readKeyList reads the file of --keys-from.
func readKeyList(c *cobra.Command, path string) ([]string, error) {
	if path == "-" {
		c.PreRunE = func(_ *cobra.Command, args []string) error {
			if slices.Contains(args, "-") {
				return errors.New("standard input can be read only once")
			}
			return nil
		}
		return filter.ReadKeyList(c.InOrStdin())
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return filter.ReadKeyList(file)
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
