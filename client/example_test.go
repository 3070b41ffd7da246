package client_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"os"
	"strings"

	"github.com/cubby/cubby/client"
)

func Example() {
	ctx := context.Background()
	c, err := client.New(client.Options{URL: os.Getenv("CUBBY_URL"), Key: os.Getenv("CUBBY_API_KEY"), Tenant: "acme", User: "alice"})
	if err != nil {
		log.Fatal(err)
	}
	stored, err := c.Put(ctx, strings.NewReader("Hello, Cubby.\n"), client.PutOptions{Name: "hello.txt"})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(stored.File.Name, stored.File.Type, stored.File.Size)

	download, err := c.Get(ctx, stored.File.ID)
	if err != nil {
		log.Fatal(err)
	}
	if _, err := io.Copy(os.Stdout, download); err != nil { // this also verifies the checksum
		log.Fatal(err)
	}
	download.Close()
	// Output:
	// hello.txt text/plain 14
	// Hello, Cubby.
}

func ExampleClient_List() {
	ctx := context.Background()
	c, err := client.New(client.Options{URL: os.Getenv("CUBBY_URL"), Tenant: "acme", User: "bob"})
	if err != nil {
		log.Fatal(err)
	}
	for _, name := range []string{"invoices/march.txt", "notes.txt", "invoices/april.txt"} {
		if _, err := c.Put(ctx, strings.NewReader("This is "+name), client.PutOptions{Name: name}); err != nil {
			log.Fatal(err)
		}
	}
	for file, err := range c.List(ctx, client.ListOptions{Prefix: "invoices/", Sort: "name"}) {
		if err != nil {
			log.Fatal(err)
		}
		fmt.Println(file.Name)
	}
	// Output:
	// invoices/april.txt
	// invoices/march.txt
}

func ExampleClient_Follow() {
	ctx := context.Background()
	c, err := client.New(client.Options{URL: os.Getenv("CUBBY_URL"), Tenant: "acme", User: "carol"})
	if err != nil {
		log.Fatal(err)
	}
	events, err := c.Put(ctx, strings.NewReader(""), client.PutOptions{Name: "events.ndjson"})
	if err != nil {
		log.Fatal(err)
	}
	go func() {
		for _, line := range []string{`{"event":"login"}`, `{"event":"logout"}`} {
			if _, err := c.Append(ctx, events.File.ID, []byte(line), client.AppendOptions{}); err != nil {
				log.Fatal(err)
			}
		}
	}()
	for line, err := range c.Follow(ctx, events.File.ID, client.LinesOptions{Limit: 2}) {
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("%s, next at %d\n", line.Data, line.Next)
	}
	// Output:
	// {"event":"login"}, next at 18
	// {"event":"logout"}, next at 37
}

func ExampleError() {
	ctx := context.Background()
	c, err := client.New(client.Options{URL: os.Getenv("CUBBY_URL"), Tenant: "trial", User: "dave"})
	if err != nil {
		log.Fatal(err)
	}
	if _, err := c.Admin().SetSettings(ctx, "trial", client.Settings{MaxBytes: 10}); err != nil {
		log.Fatal(err)
	}
	_, err = c.Put(ctx, strings.NewReader("more than ten bytes"), client.PutOptions{Name: "long.txt"})
	fmt.Println(errors.Is(err, client.ErrQuotaExceeded))
	if refusal, ok := errors.AsType[*client.Error](err); ok {
		fmt.Println(refusal.Status, refusal.Code)
	}
	// Output:
	// true
	// 403 QUOTA_EXCEEDED
}
