package clustertest

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/cubby/cubby/internal/testkit/servertest"
)

// NewDatabase returns the URL of a whole database: a copy of the one at the URL
// original, to which nothing may be connected, or an empty one if that is "".
func NewDatabase(t testing.TB, original string) string {
	t.Helper()
	server, name, template := service(t, "CUBBY_TEST_POSTGRES"), newName(), "template0"
	if original != "" {
		template = parse(t, original).Path[1:]
	}
	Exec(t, server.String(), "CREATE DATABASE "+name+" TEMPLATE "+template)
	t.Cleanup(func() { Exec(t, server.String(), "DROP DATABASE "+name+" WITH (FORCE)") })
	database := *server
	database.Path = "/" + name
	return database.String()
}

// StartPgBouncer returns the URL of a database through a PgBouncer in a pool mode.
func StartPgBouncer(t testing.TB, databaseURL, mode string) string {
	t.Helper()
	program, u := servertest.Tool(t, "pgbouncer", "/usr/sbin/pgbouncer"), parse(t, databaseURL)
	free, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	address := free.Addr().(*net.TCPAddr)
	must(t, free.Close())

	settings := fmt.Sprintf("[databases]\n* = host=%s port=%s user=%s\n[pgbouncer]\n"+
		"listen_addr = 127.0.0.1\nlisten_port = %d\nunix_socket_dir =\nauth_type = any\npool_mode = %s\n",
		u.Hostname(), u.Port(), u.User.Username(), address.Port, mode)
	if os.Geteuid() == 0 { // it refuses to stay root
		settings += "user = nobody\n"
	}
	file := filepath.Join(t.TempDir(), "pgbouncer.ini")
	must(t, os.WriteFile(file, []byte(settings), 0o600))
	pooler := exec.Command(program, file)
	must(t, pooler.Start())
	t.Cleanup(func() {
		_ = pooler.Process.Kill() // it may have ended already
		_ = pooler.Wait()         // with the signal as its error
	})
	u.Host = address.String()
	servertest.Eventually(t, "PgBouncer listens", func() bool {
		conn, err := net.Dial("tcp", u.Host)
		return err == nil && conn.Close() == nil
	})
	return u.String()
}
