// Package typescript_test checks that a client generated from the OpenAPI file
// compiles and works.
package typescript_test

import (
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/cubby/cubby/internal/testkit/servertest"
)

func TestAGeneratedClientUploadsAndLooksUp(t *testing.T) {
	node := servertest.Node(t, "typescript", "openapi-typescript", "openapi-fetch")
	root, dir := servertest.Root(t), t.TempDir()
	if err := os.CopyFS(dir, os.DirFS("testdata")); err != nil {
		t.Fatal(err)
	}
	for _, name := range []string{"openapi-fetch", "openapi-typescript-helpers"} {
		if err := os.CopyFS(filepath.Join(dir, "node_modules", name), os.DirFS(filepath.Join(root, "node_modules", name))); err != nil {
			t.Fatal(err)
		}
	}
	run := func(args ...string) string {
		t.Helper()
		cmd := exec.CommandContext(t.Context(), node, args...)
		cmd.Dir = dir
		result := servertest.Finish(t, cmd)
		if result.Code != 0 {
			t.Fatalf("%s exited with %d:\n%s%s", cmd, result.Code, result.Stdout, result.Stderr)
		}
		return strings.TrimSpace(result.Stdout)
	}
	run(filepath.Join(root, "node_modules/openapi-typescript/bin/cli.js"), filepath.Join(root, "api/openapi.yaml"), "-o", "cubby.ts")
	run(filepath.Join(root, "node_modules/typescript/bin/tsc"), "--strict", "--skipLibCheck", "--target", "es2022", "--module", "nodenext", "upload.mts")

	const key = "the-server-key-of-this-test"
	server := servertest.Start(t, servertest.Options{Key: key})
	id := run("upload.mjs", server.URL, key)
	if got := server.Do(t, http.MethodGet, "/api/v1/files/"+id, "").Want(t, http.StatusOK).Body; got != "Grüße from TypeScript\n" {
		t.Errorf("the file that the lookup found holds %q", got)
	}
}
