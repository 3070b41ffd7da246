package disks_test

import (
	"fmt"
	"maps"
	"net/http"
	"os"
	"slices"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/cubby/cubby/internal/testkit/servertest"
)

// takeBytes is another program, which leaves at most so many bytes free.
func (v *volume) takeBytes(leave int64) {
	v.must(os.MkdirAll(v.path("other"), 0o700))
	f, err := os.OpenFile(v.path("other/bytes"), os.O_WRONLY|os.O_CREATE, 0o600)
	v.must(err)
	defer f.Close()
	for step := int64(64 << 20); step >= 4096; {
		info, err := f.Stat()
		v.must(err)
		if free, _ := v.space(); free-step < leave || unix.Fallocate(int(f.Fd()), 0, info.Size(), step) != nil {
			step /= 2
		}
	}
}

// takeInodes is another program, which leaves at most so many inodes free.
func (v *volume) takeInodes(leave int64) {
	v.must(os.MkdirAll(v.path("other"), 0o700))
	for _, free := v.space(); free > leave; _, free = v.space() {
		f, err := os.CreateTemp(v.path("other"), "")
		if err != nil {
			return
		}
		f.Close()
	}
}

func inBytesAndInodes(t *testing.T, test func(t *testing.T, v *volume, take func(leaveBytes, leaveInodes int64))) {
	t.Parallel()
	t.Run("bytes", func(t *testing.T) {
		onEachFileSystem(t, func(t *testing.T, v *volume) { test(t, v, func(leave, _ int64) { v.takeBytes(leave) }) })
	})
	t.Run("inodes", func(t *testing.T) {
		onEachFileSystem(t, func(t *testing.T, v *volume) { test(t, v, func(_, leave int64) { v.takeInodes(leave) }) })
	})
}

func (u *user) wantFull(t *testing.T) {
	t.Helper()
	for _, r := range []request{
		upload(u.name("file"), lines("small", 100)), upload(u.name("file"), lines("staged", 300_000)),
		u.appendTo("log.ndjson", lines("more", 100)), ingest(u.name("note"), "text"),
	} {
		if status := u.try(t, r); status != http.StatusInsufficientStorage {
			t.Fatalf("%s %s on a full disk: status %d", r.method, r.target, status)
		}
	}
	u.Do(t, http.MethodGet, "/api/v1/health", "").Want(t, http.StatusOK)
	u.verify(t)
}

func (u *user) wantWritesToResume(t *testing.T) {
	t.Helper()
	// XFS frees a removed file's space in the background.
	servertest.Eventually(t, "writes resume", func() bool { return u.try(t, upload(u.name("file"), lines("again", 300_000))) < 300 })
	u.must(t, u.appendTo("log.ndjson", lines("again", 100)))
	u.verify(t)
}

func (u *user) removeFiles(t *testing.T) {
	t.Helper()
	for _, name := range slices.Sorted(maps.Keys(u.held)) {
		if name != "log.ndjson" {
			u.must(t, u.remove(name))
		}
	}
}

func TestADiskThatAnotherProgramFillsStillServesAndDeletes(t *testing.T) {
	inBytesAndInodes(t, func(t *testing.T, v *volume, take func(int64, int64)) {
		server := servertest.Start(t, servertest.Options{Data: v.path("data")})
		u := newUser(server.Client, 0)
		u.must(t, upload("log.ndjson", lines("first", 100)))
		// Deleting these frees less than its commits write, and they write more than the ballast.
		for i := range 200 {
			u.must(t, upload(u.name("file"), lines(i, 100)))
		}
		take(0, 0)
		u.wantFull(t)

		server.Kill()
		take(0, 0)
		server.Restart()
		u.wantFull(t)
		u.must(t, u.remove("file1"))

		server.Stop()
		take(0, 0)
		server.Restart()
		u.wantFull(t)
		u.removeFiles(t)
		u.verify(t)

		v.must(os.RemoveAll(v.path("other")))
		u.wantWritesToResume(t)
		fsck(t, server.Data)
	})
}

func TestADiskThatUploadsFillTakesMoreAfterDeletes(t *testing.T) {
	inBytesAndInodes(t, func(t *testing.T, v *volume, take func(int64, int64)) {
		server := servertest.Start(t, servertest.Options{Data: v.path("data"), Env: []string{"CUBBY_RESERVE=0"}})
		u := newUser(server.Client, 0)
		u.must(t, upload("log.ndjson", lines("first", 100)))
		take(16<<20, 400)
		for i := 0; u.try(t, upload(u.name("file"), lines(i, 100_000))) < 300; i++ {
			if i > 1000 {
				t.Fatal("the disk never fills")
			}
		}
		u.verify(t)
		server.Restart()
		u.verify(t)
		u.removeFiles(t)
		u.wantWritesToResume(t)
		fsck(t, server.Data)
	})
}

func TestUploadsStopAtTheReserveThatIsSet(t *testing.T) {
	onEachFileSystem(t, func(t *testing.T, v *volume) {
		const reserve, size = 100 << 20, 1 << 20
		server := servertest.Start(t, servertest.Options{Data: v.path("data"), Env: []string{fmt.Sprint("CUBBY_RESERVE=", reserve)}})
		u := newUser(server.Client, 0)
		v.takeBytes(reserve + 10*size)
		for i := 0; u.try(t, upload(u.name("file"), lines(i, size))) < 300; i++ {
			if free, _ := v.space(); free < reserve-size {
				t.Fatalf("uploads have left %d bytes, with a reserve of %d", free, reserve)
			}
		}
		if u.acknowledged < 3 {
			t.Errorf("%d uploads fitted in the room for ten", u.acknowledged)
		}
	})
}
