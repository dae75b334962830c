package config

import (
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// paths returns the files that v names: one file, those that match a pattern, or those in and below
// a folder that have one of some extensions. They are sorted, and the configuration depends on each.
func (v value) paths(extensions []string) []string {
	written := v.text()
	info, err := os.Stat(v.locate(written))
	isPattern := err != nil && strings.ContainsAny(written, "*?[") && !strings.Contains(written, "://")
	var found []string
	switch {
	case written == "":
		return nil
	case isPattern:
		found = v.matching(written)
	case err == nil && info.IsDir():
		found = v.inFolder(v.locate(written), extensions)
	default:
		return slices.DeleteFunc([]string{v.path()}, func(path string) bool { return path == "" })
	}
	found = slices.DeleteFunc(found, func(path string) bool { return path == filepath.Clean(v.file) || isAuxiliary(path) })
	if len(found) == 0 && isPattern {
		v.report(v.at().Faultf("no file matches %s", v.locate(written)).WithHint("A pattern is relative to the file that names it."))
	} else if len(found) == 0 {
		v.report(v.at().Faultf("the folder %s has no file that ends in %s", v.locate(written), strings.Join(extensions, ", ")))
	}
	for _, path := range found {
		v.dependOn(path)
	}
	return found
}

// dependOn notes a file, or a folder whose list of files matters.
func (l *loader) dependOn(path string) {
	if !slices.Contains(l.config.Files, path) {
		l.config.Files = append(l.config.Files, path)
	}
}

// isAuxiliary reports whether a file is one that an editor or a system keeps beside the user's.
func isAuxiliary(path string) bool {
	name := filepath.Base(path)
	return strings.HasPrefix(name, ".") || strings.HasSuffix(name, "~") || strings.HasPrefix(name, "catalog-v0")
}

var patternEscapes = strings.NewReplacer("*", `\*`, "?", `\?`, "[", `\[`)

func (v value) matching(pattern string) (files []string) {
	escaped := v
	escaped.file = patternEscapes.Replace(v.file)
	matches, _ := filepath.Glob(escaped.locate(pattern)) // A malformed pattern matches nothing.
	for _, path := range matches {
		if info, err := os.Stat(path); err == nil && !info.IsDir() {
			files = append(files, path)
			v.dependOn(filepath.Dir(path))
		}
	}
	return files
}

func (v value) inFolder(folder string, extensions []string) (files []string) {
	err := fs.WalkDir(os.DirFS(folder), ".", func(name string, entry fs.DirEntry, err error) error {
		switch path := filepath.Join(folder, name); {
		case err != nil:
			return err
		case entry.IsDir() && name != "." && isAuxiliary(path):
			return fs.SkipDir
		case entry.IsDir():
			v.dependOn(path)
		case slices.Contains(extensions, strings.ToLower(filepath.Ext(path))):
			files = append(files, path)
		}
		return nil
	})
	v.checkRead(folder, err)
	return files
}
