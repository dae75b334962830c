package pgserver

import (
	"context"
	"errors"
	"io"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
)

// watchdog waits for the end of its standard input, which comes when the parent closes
// the pipe or dies. It then stops its process group, which holds initdb and the
// postmaster, and removes the folder. SIGQUIT is PostgreSQL's immediate shutdown.
const watchdog = `
trap '' HUP INT QUIT TERM
read -r line
kill -QUIT 0
tries=0
while [ -e "$1/data/postmaster.pid" ] && [ $((tries += 1)) -le 300 ]; do
	read -r pid <"$1/data/postmaster.pid" && kill -0 "${pid#-}" || break
	sleep 0.02
done
rm -rf "$1" || { sleep 1; rm -rf "$1"; }
kill -KILL 0
`

// longestFolder leaves room for the socket's name within the 104 bytes of a socket address.
const longestFolder = 60

// folder is a private folder and the processes that work in it. A watchdog ends both.
type folder struct {
	path     string
	account  *syscall.Credential // nil unless we are root
	watchdog *exec.Cmd
	lifeline io.Closer
	lock     *os.File
}

func newFolder() (*folder, error) {
	account, err := unprivileged()
	if err != nil {
		return nil, err
	}
	path, err := os.MkdirTemp(parentFolder(account != nil), "risgw-pg-")
	if err != nil {
		return nil, err
	}
	f := &folder{path: path, account: account}
	if err := f.guard(); err != nil {
		return nil, errors.Join(err, os.Remove(path))
	}
	return f, nil
}

func (f *folder) guard() (err error) {
	if f.account != nil {
		if err := os.Chown(f.path, int(f.account.Uid), int(f.account.Gid)); err != nil {
			return err
		}
	}
	f.watchdog = exec.Command("/bin/sh", "-c", watchdog, "risgw-watchdog", f.path)
	f.watchdog.Dir = "/"
	f.watchdog.Env = []string{"PATH=/usr/bin:/bin:" + os.Getenv("PATH")}
	f.watchdog.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	if f.lifeline, err = f.watchdog.StdinPipe(); err != nil {
		return err
	}
	if err := f.watchdog.Start(); err != nil {
		return err
	}
	// systemd-tmpfiles does not age the files below a locked folder.
	if f.lock, err = os.Open(f.path); err == nil {
		_ = syscall.Flock(int(f.lock.Fd()), syscall.LOCK_SH|syscall.LOCK_NB)
	}
	return nil
}

func (f *folder) data() string { return filepath.Join(f.path, "data") }

// command prepares a process that the watchdog will stop. It inherits none of our secrets.
func (f *folder) command(ctx context.Context, program string, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(ctx, program, args...)
	cmd.Dir = f.path
	cmd.Env = []string{"LC_ALL=C", "TZ=UTC"}
	for _, name := range []string{"PATH", "LD_LIBRARY_PATH", "DYLD_LIBRARY_PATH", "LOCALE_ARCHIVE"} {
		if value, ok := os.LookupEnv(name); ok {
			cmd.Env = append(cmd.Env, name+"="+value)
		}
	}
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true, Pgid: f.watchdog.Process.Pid, Credential: f.account}
	return cmd
}

func (f *folder) remove() {
	_ = f.lifeline.Close()
	_ = f.watchdog.Wait()
	_ = f.lock.Close()
}

// unprivileged returns the account to run under when we are root, which PostgreSQL refuses to be.
func unprivileged() (*syscall.Credential, error) {
	if os.Geteuid() != 0 {
		return nil, nil
	}
	for _, name := range []string{"postgres", "nobody"} {
		account, err := user.Lookup(name)
		if err != nil {
			continue
		}
		uid, uidErr := strconv.ParseInt(account.Uid, 10, 64)
		gid, gidErr := strconv.ParseInt(account.Gid, 10, 64)
		if uidErr == nil && gidErr == nil && uid != 0 {
			return &syscall.Credential{Uid: uint32(uid), Gid: uint32(gid)}, nil
		}
	}
	return nil, errors.New(`PostgreSQL does not run as root, and there is no account "postgres" or "nobody": run as an ordinary user`)
}

// parentFolder returns the folder for temporary files, or /tmp if a server could not work there.
func parentFolder(forAnotherAccount bool) string {
	dir, err := filepath.Abs(os.TempDir())
	if err != nil || len(dir) > longestFolder || strings.ContainsAny(dir, `",`) || forAnotherAccount && !openToAll(dir) {
		return "/tmp"
	}
	return dir
}

func openToAll(dir string) bool {
	info, err := os.Stat(dir)
	if err != nil || info.Mode()&0o001 == 0 {
		return false
	}
	return dir == "/" || openToAll(filepath.Dir(dir))
}
