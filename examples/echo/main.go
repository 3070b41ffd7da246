// Command echo shows a program that embeds Cubby's store and serves its files
// from Echo, behind the program's own sign-in.
//
//	go run ./examples/echo -data ./data
package main

import (
	"context"
	"crypto/rand"
	"crypto/subtle"
	"errors"
	"flag"
	"fmt"
	"log"
	"net"
	"net/http"
	"os"
	"os/signal"
	"strings"
	"syscall"

	"github.com/labstack/echo/v5"

	"github.com/cubby/cubby/api/echov5"
	"github.com/cubby/cubby/bucket"
	"github.com/cubby/cubby/tenant"
)

func main() {
	dir := flag.String("data", "./data", "data directory")
	address := flag.String("listen", "127.0.0.1:8081", "address to listen on")
	flag.Parse()
	if err := run(*dir, *address); err != nil {
		log.Fatal(err)
	}
}

func run(dir, address string) (err error) {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()

	store, err := bucket.Open(ctx, bucket.Options{Dir: dir})
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, store.Close()) }()

	alice, err := tenant.NewScope("acme", "alice")
	if err != nil {
		return err
	}
	stored, err := store.Put(ctx, alice, strings.NewReader("Hello from an embedded store.\n"),
		bucket.PutOptions{FileOptions: bucket.FileOptions{Name: "hello.txt"}})
	if err != nil {
		return err
	}

	// A real program would look the user up in its sessions.
	password := rand.Text()
	scopeOf := func(c *echo.Context) (tenant.Scope, error) {
		user, given, _ := c.Request().BasicAuth()
		if subtle.ConstantTimeCompare([]byte(given), []byte(password)) != 1 {
			return tenant.Scope{}, echo.ErrUnauthorized
		}
		scope, err := tenant.NewScope("acme", user)
		if err != nil {
			return scope, echo.NewHTTPError(http.StatusBadRequest, err.Error())
		}
		return scope, nil
	}

	e := echo.New()
	reads := []string{http.MethodGet, http.MethodHead}
	e.Match(reads, "/files/:file_id", echov5.Download(store, scopeOf))
	e.Match(reads, "/files/:file_id/preview", echov5.Preview(store, scopeOf))

	return echo.StartConfig{Address: address, HideBanner: true, HidePort: true, ListenerAddrFunc: func(bound net.Addr) {
		fmt.Printf("Try: curl -u alice:%s http://%s/files/%s/preview\n", password, bound, stored.File.ID)
	}}.Start(ctx, e)
}
