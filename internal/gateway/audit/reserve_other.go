//go:build !linux

package audit

import "os"

// reserve cannot set room aside here, so a full disk is noticed by the first line that it refuses.
func reserve(file *os.File, _ int64) error {
	_, err := file.Write(nil)
	return err
}
