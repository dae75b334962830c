package server

import (
	"maps"
	"os"

	"github.com/risgw/risgw/internal/config"
)

// watcher notices that the files of a configuration differ from what was loaded. It polls,
// which also works where editors replace files, links are swapped, or a folder is mounted.
type watcher struct {
	loaded, seen stamps // at the last load, and at the last look
	fault        error  // of the last load
}

// stamps has each file's state, which is nil for a file that is absent.
type stamps map[string]os.FileInfo

func stat(path string) os.FileInfo {
	info, _ := os.Stat(path)
	return info
}

func (s stamps) now() stamps {
	current := stamps{}
	for path := range s {
		current[path] = stat(path)
	}
	return current
}

func (s stamps) equal(other stamps) bool {
	return maps.EqualFunc(s, other, func(a, b os.FileInfo) bool {
		if a == nil || b == nil {
			return a == b
		}
		return os.SameFile(a, b) && a.Size() == b.Size() && a.ModTime().Equal(b.ModTime())
	})
}

// load stamps the known files before they are read, so that a change made meanwhile is not missed.
func (w *watcher) load(load func() (*config.Config, error)) (*config.Config, error) {
	before := w.loaded.now()
	cfg, err := load()
	w.loaded, w.fault = before, err
	if err == nil {
		w.loaded = stamps{}
		for _, path := range cfg.Files {
			if w.loaded[path] = before[path]; before[path] == nil {
				w.loaded[path] = stat(path)
			}
		}
	}
	w.seen = w.loaded
	return cfg, err
}

// changed reports a change once it has stood from one look to the next: half a file may be a valid one.
func (w *watcher) changed(load func() (*config.Config, error)) bool {
	previous := w.seen
	if w.seen = w.loaded.now(); !w.seen.equal(previous) {
		return false
	}
	if !w.seen.equal(w.loaded) {
		return true
	}
	if w.fault == nil {
		return false
	}
	// A load that fails does not say which files it wanted, so only another one can tell.
	_, err := load()
	return err == nil || err.Error() != w.fault.Error()
}
