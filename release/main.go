// Command release builds the archives that users install. Run it in the root
// of a clone:
//
//	go run ./release
//
// Each archive holds a stripped static program, man pages, shell completions,
// the licence and the manual. SHA256SUMS lists the archives' checksums.
package main

import (
	"crypto/sha256"
	"flag"
	"fmt"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
)

var (
	folder    = flag.String("o", "dist", "the folder to write into")
	platforms = flag.String("platforms", "linux/amd64,linux/arm64,darwin/amd64,darwin/arm64,windows/amd64,windows/arm64", "the systems to build for")
)

func main() {
	log.SetFlags(0)
	flag.Parse()
	if err := release(); err != nil {
		log.Fatal(err)
	}
}

func release() error {
	scratch, err := os.MkdirTemp("", "rdbzl-release-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(scratch)
	native := filepath.Join(scratch, programName(runtime.GOOS))
	if err := build(runtime.GOOS, runtime.GOARCH, native); err != nil {
		return err
	}
	banner, err := output(native, "--version")
	if err != nil {
		return err
	}
	version := strings.TrimSpace(strings.TrimPrefix(string(banner), "rdbzl version"))
	documents, err := gatherDocuments(native, scratch)
	if err != nil {
		return err
	}
	if err := os.MkdirAll(*folder, 0o750); err != nil {
		return err
	}
	var sums []byte
	for platform := range strings.SplitSeq(*platforms, ",") {
		name, archive, err := archiveFor(platform, version, documents, scratch)
		if err != nil {
			return fmt.Errorf("%s: %w", platform, err)
		}
		if err := save(name, archive); err != nil {
			return err
		}
		sums = fmt.Appendf(sums, "%x  %s\n", sha256.Sum256(archive), name)
	}
	return save("SHA256SUMS", sums)
}

func save(name string, content []byte) error {
	path := filepath.Join(*folder, name)
	fmt.Println(path)
	return os.WriteFile(path, content, 0o644) //nolint:gosec // these are made to be published
}

func programName(system string) string {
	if system == "windows" {
		return "rdbzl.exe"
	}
	return "rdbzl"
}

func build(system, processor, path string) error {
	command := exec.Command("go", "build", "-trimpath", "-ldflags=-s -w", "-o", path, "./cmd/rdbzl")
	command.Env, command.Stderr = append(os.Environ(), "CGO_ENABLED=0", "GOOS="+system, "GOARCH="+processor), os.Stderr
	return command.Run()
}

func output(program string, args ...string) ([]byte, error) {
	command := exec.Command(program, args...)
	command.Stderr = os.Stderr
	return command.Output()
}

// gatherDocuments returns the files that are the same in every archive.
func gatherDocuments(program, scratch string) (files []file, err error) {
	if _, err := output(program, "__man-pages", scratch); err != nil {
		return nil, err
	}
	for _, from := range []struct{ pattern, into string }{
		{"LICENSE", ""}, {"README.md", ""}, {filepath.Join("docs", "*"), "docs/"}, {filepath.Join(scratch, "*.1"), "man/man1/"},
	} {
		paths, _ := filepath.Glob(from.pattern) // the pattern is well formed
		if len(paths) == 0 {
			return nil, fmt.Errorf("nothing matches %s", from.pattern)
		}
		for _, path := range paths {
			content, err := os.ReadFile(path)
			if err != nil {
				return nil, err
			}
			files = append(files, file{from.into + filepath.Base(path), 0o644, content})
		}
	}
	for _, shell := range [][2]string{{"bash", "rdbzl.bash"}, {"zsh", "_rdbzl"}, {"fish", "rdbzl.fish"}, {"powershell", "rdbzl.ps1"}} {
		script, err := output(program, "completion", shell[0])
		if err != nil {
			return nil, err
		}
		files = append(files, file{"completions/" + shell[1], 0o644, script})
	}
	return files, nil
}

func archiveFor(platform, version string, documents []file, scratch string) (name string, archive []byte, err error) {
	system, processor, _ := strings.Cut(platform, "/")
	path := filepath.Join(scratch, "program")
	if err := build(system, processor, path); err != nil {
		return "", nil, err
	}
	program, err := os.ReadFile(path)
	if err != nil {
		return "", nil, err
	}
	root := fmt.Sprintf("rdbzl-%s-%s-%s", version, system, processor)
	files := append([]file{{programName(system), 0o755, program}}, documents...)
	if system == "windows" {
		archive, err = zipOf(root, files)
		return root + ".zip", archive, err
	}
	archive, err = tarOf(root, files)
	return root + ".tar.gz", archive, err
}
