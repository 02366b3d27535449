package ziplist_test

import (
	"testing"

	"github.com/rdbzl/rdbzl/internal/testing/testenv"
)

func TestMain(m *testing.M) {
	testenv.SeedProperties()
	m.Run()
}
