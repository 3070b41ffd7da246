package fair_test

import (
	"context"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/cubby/cubby/internal/storage/fair"
)

func TestAKeyWithManyItemsDelaysAnotherByOneTurn(t *testing.T) {
	var q fair.Queue[byte, string]
	for _, item := range strings.Fields("a1 a2 a3 a4 b1 c1 b2") {
		q.Push(item[0], item)
	}
	_, first, _ := q.Pop(func(key byte, _ string) bool { return key == 'c' })
	got := []string{first}
	for q.Len() > 0 {
		_, item, _ := q.Pop(nil)
		got = append(got, item)
	}
	if strings.Join(got, " ") != "c1 a1 b1 a2 b2 a3 a4" {
		t.Fatal(got)
	}
}

func TestAGateKeepsItsLimitsAndLosesNoPlace(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g := &fair.Gate[byte]{Total: 3, Each: 2}
		impatient, giveUp := context.WithCancel(t.Context())
		entered := make(chan string, 9)
		for _, name := range strings.Fields("a1 a2 a3 a4 b1 x1 c1") {
			go func() {
				ctx := t.Context()
				if name == "x1" {
					ctx = impatient
				}
				if g.Enter(ctx, name[0]) == nil {
					entered <- name
				}
			}()
			synctest.Wait()
		}
		giveUp()
		for _, key := range []byte("aba") {
			synctest.Wait()
			g.Leave(key)
		}
		synctest.Wait()
		close(entered)
		var got []string
		for name := range entered {
			got = append(got, name)
		}
		if strings.Join(got, " ") != "a1 a2 b1 a3 c1 a4" || !g.Full('z') {
			t.Fatal(got)
		}
	})
}
