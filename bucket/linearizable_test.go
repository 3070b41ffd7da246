package bucket_test

import (
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/anishathalye/porcupine"

	"github.com/cubby/cubby/bucket"
)

// linearCall is an upload of text, an append of it, a read or a delete.
type linearCall struct {
	op, text string
	id       bucket.FileID
}

// linearAnswer says which file a call met, and what it then held. It is zero for "not found".
type linearAnswer struct {
	id        bucket.FileID
	sum       bucket.Checksum
	duplicate bool
}

type linearFile struct {
	content string
	grown   bool
}

// linearModel is a scope as one thread would see it. Uploads merge into a file
// with their content, unless that has been appended to.
func linearModel() porcupine.Model {
	type files = map[bucket.FileID]linearFile
	return porcupine.Model{
		Init:  func() any { return files{} },
		Equal: func(a, b any) bool { return maps.Equal(a.(files), b.(files)) },
		Step: func(state, input, output any) (bool, any) {
			held, call, got := maps.Clone(state.(files)), input.(linearCall), output.(linearAnswer)
			if call.op == "upload" {
				for id, f := range held {
					if f == (linearFile{content: call.text}) {
						return got == linearAnswer{id, sumOf(f.content), true}, held
					}
				}
				_, taken := held[got.id]
				held[got.id] = linearFile{content: call.text}
				return !taken && got == linearAnswer{got.id, sumOf(call.text), false}, held
			}
			f, ok := held[call.id]
			if !ok {
				return got == linearAnswer{}, held
			}
			switch call.op {
			case "append":
				f = linearFile{f.content + call.text, true}
				held[call.id] = f
			case "delete":
				delete(held, call.id)
			}
			return got == linearAnswer{id: call.id, sum: sumOf(f.content)}, held
		},
	}
}

func (c linearCall) on(f *fixture) (linearAnswer, error) {
	var file bucket.File
	var err error
	switch ctx := f.t.Context(); c.op {
	case "upload":
		result, err := f.tryPut(alice, c.text, bucket.FileOptions{Name: "file"})
		return linearAnswer{result.File.ID, result.File.Checksum, result.Deduplicated}, err
	case "append":
		var result bucket.AppendResult
		result, err = f.Append(ctx, alice, c.id, strings.NewReader(c.text), bucket.AppendOptions{})
		file = result.File
	case "read":
		file, _, err = drain(f.Open(ctx, alice, c.id))
	case "delete":
		file, err = f.Delete(ctx, alice, c.id)
	}
	if errors.Is(err, bucket.ErrNotFound) {
		return linearAnswer{}, nil
	}
	return linearAnswer{id: file.ID, sum: file.Checksum}, err
}

// recordHistory has clients of the stores work on the newest of a few files.
func recordHistory(t *testing.T, seed uint64, stores ...*fixture) (history []porcupine.Operation) {
	const clients, calls = 6, 60
	var clock atomic.Int64
	var newest [2]atomic.Pointer[bucket.FileID]
	var mu sync.Mutex
	var running sync.WaitGroup
	for client := range clients {
		running.Go(func() {
			rng := rand.New(rand.NewPCG(seed, uint64(client)))
			for i := range calls {
				slot := rng.IntN(len(newest))
				call := linearCall{op: "upload", text: fmt.Sprintf("[%d,%d]\n", seed, slot)}
				if op := []string{"", "", "append", "append", "read", "read", "read", "read", "delete"}[rng.IntN(9)]; op != "" && newest[slot].Load() != nil {
					call = linearCall{op, fmt.Sprintf("[%d,%d,0]\n", client, i), *newest[slot].Load()}
				}
				began := clock.Add(1)
				answer, err := call.on(stores[client%len(stores)])
				ended := clock.Add(1)
				if err != nil {
					t.Errorf("%s: %v", call.op, err)
					return
				}
				if call.op == "upload" {
					newest[slot].Store(&answer.id)
				}
				mu.Lock()
				history = append(history, porcupine.Operation{ClientId: client, Input: call, Call: began, Output: answer, Return: ended})
				mu.Unlock()
			}
		})
	}
	running.Wait()
	return history
}

func TestConcurrentUploadsAppendsReadsAndDeletesAreLinearizable(t *testing.T) {
	onEveryBackend(t, bucket.Options{}, func(t *testing.T, f *fixture) {
		second := f.another()
		for _, seed := range trimmed([]uint64{0, 1, 2}) {
			history := recordHistory(t, seed, f, second)
			if verdict := porcupine.CheckOperationsTimeout(linearModel(), history, time.Minute); verdict != porcupine.Ok {
				t.Fatalf("seed %d: the history is %s:\n%v", seed, verdict, history)
			}
			// The check must notice a read that misses an acknowledged append.
			i := slices.IndexFunc(history, func(o porcupine.Operation) bool {
				return o.Input.(linearCall).op == "append" && o.Output != linearAnswer{}
			})
			id, after := history[i].Input.(linearCall).id, history[i].Return
			upload := slices.IndexFunc(history, func(o porcupine.Operation) bool {
				return o.Input.(linearCall).op == "upload" && o.Output.(linearAnswer).id == id
			})
			stale := porcupine.Operation{
				Input: linearCall{op: "read", id: id}, Output: linearAnswer{id: id, sum: history[upload].Output.(linearAnswer).sum},
				Call: after + 1, Return: after + 1,
			}
			if porcupine.CheckOperationsTimeout(linearModel(), append(history, stale), time.Minute) != porcupine.Illegal {
				t.Fatalf("seed %d: a stale read was not noticed", seed)
			}
		}
	})
}
