package clustertest

import (
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"testing"
)

// Postgres is a server of one test's own, which it may crash.
type Postgres struct {
	// URL is its catalog's.
	URL string
	run func(command string)
}

// StartPostgres starts a server with the script .ci/services, given the module's
// root. It is stopped when the test ends.
func StartPostgres(t testing.TB, root string) *Postgres {
	t.Helper()
	service(t, "CUBBY_TEST_POSTGRES") // where the script has run, it can run again
	free, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	address := free.Addr().(*net.TCPAddr)
	must(t, free.Close())

	// Not t.TempDir, which the server's own user could not enter.
	env := append(os.Environ(), "CUBBY_SERVICES_DIR="+filepath.Join(os.TempDir(), "cubby-"+newName()),
		"CUBBY_SERVICES_PORT="+strconv.Itoa(address.Port-1))
	p := &Postgres{URL: "postgres://cubby@" + address.String() + "/postgres?sslmode=disable", run: func(command string) {
		script := exec.Command(filepath.Join(root, ".ci", "services"), command)
		script.Env = env
		if out, err := script.CombinedOutput(); err != nil {
			t.Fatalf("%s: %v\n%s", script, err, out)
		}
	}}
	t.Cleanup(func() { p.run("stop") })
	p.run("start-postgres")
	return p
}

// Crash ends the server without a checkpoint, and returns once it has recovered.
func (p *Postgres) Crash() { p.run("crash-postgres") }
