package e2e

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"sync"
	"testing"

	"github.com/cubby/cubby/internal/testkit/servertest"
)

// startPair starts two servers on one data directory.
func startPair(t testing.TB) [2]*servertest.Server {
	first := servertest.Start(t, servertest.Options{Key: "secret"})
	return [2]*servertest.Server{first, servertest.Start(t, servertest.Options{Key: "secret", Data: first.Data})}
}

func TestIdenticalUploadsToTwoProcessesMakeOneFile(t *testing.T) {
	t.Parallel()
	pair := startPair(t)
	for _, size := range []int{4099, 700_001} { // one that stays in memory, one that is staged
		content := noise("same", size)
		var answers [32]servertest.Response
		var group sync.WaitGroup
		for i := range answers {
			group.Go(func() {
				answers[i], _ = pair[i%2].Try("POST", filesPath, content, "x-file-name", fmt.Sprint("copy", i))
			})
		}
		group.Wait()
		statuses, ids := map[int]int{}, map[string]bool{}
		for _, r := range answers {
			statuses[r.Status]++
			ids[r.Field("file.objectId")] = true
		}
		if statuses[201] != 1 || statuses[200] != 31 || len(ids) != 1 {
			t.Errorf("%d bytes: statuses %v, ids %v", size, statuses, ids)
		}
		servertest.Eventually(t, "one copy is on the disk", func() bool { return copiesOfSize(pair[0].Data, size) == 1 })
	}
}

// copiesOfSize counts the distinct files of a size below dir.
func copiesOfSize(dir string, size int) (copies int) {
	var last fs.FileInfo
	_ = filepath.WalkDir(dir, func(path string, _ fs.DirEntry, _ error) error {
		if info, err := os.Stat(path); err == nil && info.Size() == int64(size) && (last == nil || !os.SameFile(last, info)) {
			last, copies = info, copies+1
		}
		return nil
	})
	return copies
}

func TestAFollowerHearsAnotherProcess(t *testing.T) {
	t.Parallel()
	pair := startPair(t)
	id := pair[0].Upload(t, "a.ndjson", "")
	follower := follow(t, pair[1].Client, id)
	for i := range 10 {
		line := fmt.Sprintln(i)
		pair[i%2].Do(t, "POST", appendPath(id), line).Want(t, 200)
		expectNext(t, follower, line)
	}
}

func TestKeysSettingsAndLinksChangeAtOnceInASecondProcess(t *testing.T) {
	t.Parallel()
	const acme = "/api/v1/admin/tenants/acme"
	pair := startPair(t)
	admin, other := pair[0], pair[1]
	for range 5 {
		key := admin.Do(t, "POST", acme+"/keys", "").Want(t, 201)
		holder := other.With("x-api-key", key.Field("key"))
		holder.Do(t, "GET", filesPath+"/list", "").Want(t, 200)
		admin.Do(t, "DELETE", acme+"/keys/"+key.Field("id"), "").Want(t, 204)
		holder.Do(t, "GET", filesPath+"/list", "").Want(t, 401)
	}

	link := other.Do(t, "POST", filesPath+"/"+other.Upload(t, "a", "a")+"/links", "").Field("url")
	admin.Do(t, "PUT", acme, `{"maxFiles":1}`).Want(t, 200)
	other.Do(t, "POST", filesPath, "b", "x-file-name", "b").Want(t, 403)

	other.Restart()
	other.Do(t, "GET", link, "").Want(t, 200)
	admin.Do(t, "POST", "/api/v1/admin/signing-key/rotate", `{"keepOld":false}`).Want(t, 204)
	other.Do(t, "GET", link, "").Want(t, 403)
}
