package s3

import (
	"io/fs"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/cubby/cubby/internal/testkit/servertest"
)

// tree returns a folder with awkward names, and a file that takes several parts.
func tree(t *testing.T) string {
	dir := t.TempDir()
	for name, size := range map[string]int{"empty": 0, "a+b c%20d&e=f.txt": 10, "Übung/日本語.bin": 200_000, "deep/er/large": 9<<20 + 1, "doomed": 1} {
		path := filepath.Join(dir, name)
		must(t, os.MkdirAll(filepath.Dir(path), 0o700))
		must(t, os.WriteFile(path, noise(size), 0o600))
	}
	return dir
}

func sameTrees(t *testing.T, a, b string) {
	t.Helper()
	read := func(dir string) map[string]string {
		files := map[string]string{}
		must(t, fs.WalkDir(os.DirFS(dir), ".", func(name string, entry fs.DirEntry, err error) error {
			if err != nil || entry.IsDir() {
				return err
			}
			content, err := os.ReadFile(filepath.Join(dir, name))
			files[name] = string(content)
			return err
		}))
		return files
	}
	if want, got := read(a), read(b); !maps.Equal(want, got) {
		t.Errorf("the trees differ: %q and %q", slices.Sorted(maps.Keys(want)), slices.Sorted(maps.Keys(got)))
	}
}

func TestTheAWSCommandSyncsBothWays(t *testing.T) {
	t.Parallel()
	program, s, from, to := servertest.Tool(t, "/usr/bin/aws", "aws"), start(t, false), tree(t), t.TempDir()
	aws := func(args ...string) string {
		return s.run(program, append([]string{"--endpoint-url", s.endpoint, "s3"}, args...)...)
	}
	pathless := s.Upload(t, "a.txt", "not for a sync to delete")
	aws("sync", from, "s3://alice")
	must(t, os.Remove(filepath.Join(from, "doomed")))
	if out := aws("sync", "--delete", "--no-progress", from, "s3://alice"); strings.TrimSpace(out) != "delete: s3://alice/doomed" {
		t.Errorf("the second sync did this: %s", out)
	}
	aws("mb", "s3://bob")
	aws("sync", "s3://alice", "s3://bob")
	aws("sync", "s3://bob", to)
	sameTrees(t, from, to)
	aws("rb", "--force", "s3://bob")
	s.Do(t, "GET", "/files/"+pathless, "").Want(t, 200)
}

func TestBoto3(t *testing.T) {
	plainAndTLS(t, func(t *testing.T, s server) {
		python := servertest.Tool(t, "/usr/bin/python3", "python3")
		if exec.Command(python, "-c", "import boto3, requests").Run() != nil {
			t.Skip("this test needs python3-boto3 and python3-requests")
		}
		s.run(python, "testdata/boto.py")
	})
}

func TestTheJavaScriptSDK(t *testing.T) {
	plainAndTLS(t, func(t *testing.T, s server) {
		s.run(servertest.Node(t, "@aws-sdk/client-s3", "@aws-sdk/lib-storage", "@aws-sdk/s3-request-presigner"), "testdata/sdk.mjs")
	})
}

func TestRcloneSyncsAndChecks(t *testing.T) {
	program := servertest.Tool(t, "rclone")
	onBothBackEnds(t, func(t *testing.T, s server) {
		from, to := tree(t), t.TempDir()
		rclone := func(args ...string) string {
			return s.run(program, append(args, "--retries=1", "--s3-provider=Other", "--s3-endpoint", s.endpoint,
				"--s3-access-key-id", s.accessKey, "--s3-secret-access-key", s.secret)...)
		}
		rclone("sync", from, ":s3:backup/tree")
		must(t, os.Remove(filepath.Join(from, "doomed")))
		rclone("sync", from, ":s3:backup/tree")
		rclone("check", from, ":s3:backup/tree")
		rclone("move", ":s3:backup/tree", ":s3:backup/moved")
		rclone("sync", ":s3:backup/moved", to)
		sameTrees(t, from, to)
		before, err := os.Stat(filepath.Join(from, "empty"))
		must(t, err)
		if after, err := os.Stat(filepath.Join(to, "empty")); err != nil || !after.ModTime().Equal(before.ModTime()) {
			t.Errorf("the time of a file was not kept: %v, %v", after, err)
		}
		rclone("purge", ":s3:backup")
	})
}

func TestResticBacksUpChecksAndRestores(t *testing.T) {
	program := servertest.Tool(t, "restic")
	onBothBackEnds(t, func(t *testing.T, s server) {
		from, to := tree(t), t.TempDir()
		for _, args := range [][]string{{"init"}, {"backup", from}, {"check", "--read-data"}, {"restore", "latest", "--target", to}} {
			s.run(program, append(args, "--repo", "s3:"+s.endpoint+"/restic")...)
		}
		sameTrees(t, from, filepath.Join(to, from))
	})
}
