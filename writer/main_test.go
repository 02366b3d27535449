package writer_test

import (
	"testing"

	"github.com/rdbzl/rdbzl/internal/testenv"
)

func TestMain(m *testing.M) {
	testenv.SeedProperties()
	m.Run()
}
