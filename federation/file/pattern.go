package file

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// A match is one file of a source.
type match struct {
	path string
	name string // for messages: without the folder that the source names
}

// expand returns the files that a path stands for, in the order of their names.
// A file or folder that has the very name is never taken for a pattern.
func expand(ctx context.Context, path string) ([]match, error) {
	folder, steps := path, []string(nil)
	for strings.ContainsAny(folder, "*?[") && !exists(folder) {
		folder, steps = filepath.Dir(folder), append([]string{filepath.Base(folder)}, steps...)
	}
	if steps == nil {
		return []match{{path, filepath.Base(path)}}, nil
	}
	names, err := glob(ctx, folder, "", steps)
	if err == nil && len(names) == 0 {
		err = errors.New("no file matches the pattern")
	}
	if err != nil {
		return nil, placed(strings.Join(steps, "/"), err)
	}
	slices.Sort(names)
	var matches []match
	for _, name := range slices.Compact(names) {
		matches = append(matches, match{filepath.Join(folder, name), filepath.ToSlash(name)})
	}
	return matches, nil
}

func exists(path string) bool {
	_, err := os.Lstat(path)
	return err == nil
}

// glob returns the files beneath root/folder that match the steps. Unlike filepath.Glob it knows **,
// and fails on a folder that it cannot read, whose rows would otherwise be missing without a word.
func glob(ctx context.Context, root, folder string, steps []string) ([]string, error) {
	entries, err := os.ReadDir(filepath.Join(root, folder))
	if err = errors.Join(err, ctx.Err()); err != nil {
		return nil, err
	}
	var names []string
	isDeep := steps[0] == "**" && len(steps) > 1
	if isDeep {
		if names, err = glob(ctx, root, folder, steps[1:]); err != nil {
			return nil, err
		}
	}
	for _, entry := range entries {
		name := filepath.Join(folder, entry.Name())
		fits, err := matches(steps[0], entry.Name())
		var found []string
		switch {
		case !fits:
		case isDeep && entry.IsDir(): // not through a link, which may lead in a circle
			found, err = glob(ctx, root, name, steps)
		case !isDeep && len(steps) > 1 && isFolder(filepath.Join(root, name)):
			found, err = glob(ctx, root, name, steps[1:])
		case len(steps) == 1 && !isFolder(filepath.Join(root, name)):
			found = []string{name}
		}
		if err != nil {
			return nil, err
		}
		names = append(names, found...)
	}
	return names, nil
}

func isFolder(path string) bool {
	stat, err := os.Stat(path)
	return err == nil && stat.IsDir()
}

// matches ignores the case of an extension. A wildcard passes over hidden files, Excel's locks and Spark's unfinished work.
func matches(step, name string) (bool, error) {
	for _, hidden := range []string{".", "~$", "_temporary"} {
		if strings.HasPrefix(name, hidden) && !strings.HasPrefix(step, hidden) {
			return false, nil
		}
	}
	if extension := filepath.Ext(name); strings.EqualFold(extension, filepath.Ext(step)) {
		name = strings.TrimSuffix(name, extension) + filepath.Ext(step)
	}
	return filepath.Match(step, name)
}
