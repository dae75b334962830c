package audit

import (
	"errors"
	"os"
	"syscall"
)

// keepSize is FALLOC_FL_KEEP_SIZE.
const keepSize = 1

// reserve has the disk set room aside behind the end of a file, so that a full one is noticed before a statement runs.
func reserve(file *os.File, size int64) error {
	info, err := file.Stat()
	if err != nil {
		return err
	}
	if !info.Mode().IsRegular() {
		_, err := file.Write(nil) // which a device that takes nothing refuses
		return err
	}
	err = syscall.Fallocate(int(file.Fd()), keepSize, info.Size(), size)
	if errors.Is(err, syscall.ENOSPC) || errors.Is(err, syscall.EDQUOT) || errors.Is(err, syscall.EFBIG) || errors.Is(err, syscall.EIO) {
		return err
	}
	return nil // not every file system can
}
