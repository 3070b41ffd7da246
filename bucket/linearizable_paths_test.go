package bucket_test

import (
	"cmp"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/anishathalye/porcupine"

	"github.com/cubby/cubby/bucket"
	"github.com/cubby/cubby/tenant"
)

// pathCall is a put, a put if the path is free, a read, a delete, or a move of the file
// with a content. Every content is stored once, so it stands for its file.
type pathCall struct {
	op   string
	path int
	text string
	id   bucket.FileID
}

type pathState [3]bucket.Checksum

// pathModel answers each call with what the path held, except a move, which says
// whether its file was there.
func pathModel() porcupine.Model {
	return porcupine.Model{
		Init: func() any { return pathState{} },
		Step: func(state, input, output any) (bool, any) {
			held, call := state.(pathState), input.(pathCall)
			want := held[call.path]
			switch call.op {
			case "put":
				held[call.path] = sumOf(call.text)
			case "create":
				held[call.path] = cmp.Or(want, sumOf(call.text))
			case "delete":
				held[call.path] = bucket.Checksum{}
			case "move":
				want = bucket.Checksum{}
				if from := slices.Index(held[:], sumOf(call.text)); from >= 0 {
					want, held[from] = held[from], want
					held[call.path] = want
				}
			}
			return output == want, held
		},
	}
}

func (c *pathCall) on(f *fixture) (met bucket.Checksum, err error) {
	ctx, path, taken := f.t.Context(), fmt.Sprint(c.path), errors.New("taken")
	var file bucket.File
	switch c.op {
	case "put", "create":
		var result bucket.PutResult
		result, err = f.tryPut(alice, c.text, bucket.FileOptions{Path: path, If: func(current *bucket.File) error {
			if file = *cmp.Or(current, new(bucket.File)); current != nil && c.op == "create" {
				return taken
			}
			return nil
		}})
		c.id = result.File.ID
	case "read":
		file, _, err = drain(f.OpenPath(ctx, alice, path))
	case "delete":
		file, err = f.DeletePath(ctx, alice, path, nil)
	case "move":
		file, err = f.Update(ctx, alice, c.id, bucket.Patch{Path: &path, Replace: true})
	}
	if errors.Is(err, bucket.ErrNotFound) || errors.Is(err, taken) {
		err = nil
	}
	return file.Checksum, err
}

func recordPathHistory(t *testing.T, stores ...*fixture) (history []porcupine.Operation) {
	var clock atomic.Int64
	var mu sync.Mutex
	var running sync.WaitGroup
	for client := range 6 {
		running.Go(func() {
			rng := rand.New(rand.NewPCG(7, uint64(client)))
			var own pathCall
			for i := range 80 {
				op := []string{"put", "put", "create", "move", "move", "read", "read", "read", "read", "delete"}[rng.IntN(10)]
				call := pathCall{op: op, path: rng.IntN(len(pathState{})), text: fmt.Sprint(client, " ", i)}
				if op == "move" {
					call.text, call.id = own.text, own.id
				}
				began := clock.Add(1)
				met, err := call.on(stores[client%len(stores)])
				ended := clock.Add(1)
				if err != nil {
					t.Errorf("%s: %v", op, err)
					return
				}
				if !call.id.IsZero() {
					own = call
				}
				mu.Lock()
				history = append(history, porcupine.Operation{ClientId: client, Input: call, Call: began, Output: met, Return: ended})
				mu.Unlock()
			}
		})
	}
	running.Wait()
	return history
}

func TestConcurrentPutsMovesReadsAndDeletesByPathAreLinearizable(t *testing.T) {
	onEveryBackend(t, bucket.Options{}, func(t *testing.T, f *fixture) {
		second := f.another()
		for _, settings := range trimmed([]tenant.Settings{keepAnHour, {}}) {
			f.must(f.EraseUser(t.Context(), alice))
			f.must(f.SetSettings(t.Context(), alice.Tenant, settings))
			history := recordPathHistory(t, f, second)
			if verdict := porcupine.CheckOperationsTimeout(pathModel(), history, time.Minute); verdict != porcupine.Ok {
				t.Fatalf("the history is %s:\n%v", verdict, history)
			}
			// The check must notice a read of a file that has been replaced.
			replace := history[slices.IndexFunc(history, func(o porcupine.Operation) bool {
				return o.Input.(pathCall).op == "put" && o.Output != bucket.Checksum{}
			})]
			stale := porcupine.Operation{
				Input: pathCall{op: "read", path: replace.Input.(pathCall).path}, Output: replace.Output, Call: replace.Return + 1, Return: replace.Return + 1,
			}
			if porcupine.CheckOperationsTimeout(pathModel(), append(history, stale), time.Minute) != porcupine.Illegal {
				t.Fatal("a stale read was not noticed")
			}
		}
		f.wantNoFindings()
	})
}
