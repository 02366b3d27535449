// Package style holds the project's code to the rules that no linter knows.
package style

import (
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"path/filepath"
	"testing"

	"github.com/rdbzl/rdbzl/internal/testing/testenv"
)

func TestNoSideEffectInAHeader(t *testing.T) {
	files, positions := 0, token.NewFileSet()
	testenv.Check(t, filepath.WalkDir(testenv.Path(), func(path string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case entry.IsDir() && (entry.Name() == ".git" || entry.Name() == "node_modules"):
			return fs.SkipDir
		case filepath.Ext(path) != ".go":
			return nil
		}
		file, err := parser.ParseFile(positions, path, nil, parser.SkipObjectResolution)
		if err != nil {
			return err
		}
		files++
		for node := range ast.Preorder(file) {
			if header := headerOf(node); header != nil && !declares(header) {
				t.Errorf("%s: a header may only declare a value; put this on a line of its own", positions.Position(header.Pos()))
			}
		}
		return nil
	}))
	if files == 0 {
		t.Fatal("no Go file was found")
	}
}

func headerOf(node ast.Node) ast.Stmt {
	switch statement := node.(type) {
	case *ast.IfStmt:
		return statement.Init
	case *ast.SwitchStmt:
		return statement.Init
	}
	return nil
}

func declares(statement ast.Stmt) bool {
	assignment, assigns := statement.(*ast.AssignStmt)
	return assigns && assignment.Tok == token.DEFINE
}
