// Command receiver shows how to take Cubby's webhooks. It checks each delivery's
// signature, and prints the event's type, user, file id and path.
//
//	WEBHOOK_SECRET=whsec_… go run ./examples/receiver
package main

import (
	"flag"
	"fmt"
	"log"
	"net/http"
	"os"
	"time"

	"github.com/cubby/cubby/client"
)

func main() {
	address := flag.String("listen", "127.0.0.1:8090", "address to listen on")
	flag.Parse()
	secret := os.Getenv("WEBHOOK_SECRET")
	if secret == "" {
		log.Fatal("set WEBHOOK_SECRET to the secret that making the webhook printed")
	}

	mux := http.NewServeMux()
	mux.HandleFunc("POST /hooks", func(w http.ResponseWriter, r *http.Request) {
		event, err := client.VerifyDelivery(secret, r)
		if err != nil {
			http.Error(w, err.Error(), http.StatusUnauthorized)
			return
		}
		// A real receiver would ignore an event.ID that it has seen, and queue slow work.
		// The path is quoted because a user may have chosen it.
		fmt.Printf("%s %s %s %q\n", event.Type, event.Data.User, event.Data.File.ID, event.Data.File.Path)
	})
	server := &http.Server{Addr: *address, Handler: mux, ReadHeaderTimeout: 10 * time.Second}
	log.Fatal(server.ListenAndServe())
}
