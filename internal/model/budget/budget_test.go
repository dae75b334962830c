package budget_test

import (
	"context"
	"errors"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/risgw/risgw/internal/model/budget"
	"github.com/risgw/risgw/internal/model/sqlerr"
)

func TestAUserGetsAShareAndTheLeastServedGoesFirst(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var gate budget.Gate
		gate.Resize(4)
		borrow := func(user string) (budget.Loan, error) {
			return gate.Borrow(budget.WithUser(t.Context(), user), 1, time.Minute)
		}
		var loans []budget.Loan
		for _, user := range []string{"greedy", "greedy", "greedy", "ann"} {
			loan, err := borrow(user)
			if err != nil {
				t.Fatal(err)
			}
			loans = append(loans, loan)
		}
		for user, want := range map[string]error{"greedy": budget.ErrShare, "bob": budget.ErrFull} {
			if _, err := borrow(user); !errors.Is(err, want) {
				t.Errorf("%s: got %v, want %v", user, err, want)
			}
		}
		served := make(chan string, 3)
		for _, user := range []string{"greedy", "ann", "bob"} {
			go func() {
				if _, err := borrow(user); err == nil {
					served <- user
				}
			}()
			synctest.Wait()
		}
		for i, want := range []string{"bob", "greedy", "ann"} {
			loans[i].Return()
			if got := <-served; got != want {
				t.Errorf("turn %d went to %s, want %s", i, got, want)
			}
		}
	})
}

func TestHeavyStatementsWaitAndLookupsPass(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var memory budget.Memory
		memory.Configure(128<<20, time.Minute)
		starts := 0
		admit := func(bytes int64) (func(), error) {
			return memory.Admit(t.Context(), func(ctx context.Context) error {
				starts++
				_, err := memory.Admit(ctx, func(ctx context.Context) error { return budget.Hold(ctx, bytes) })
				return err
			})
		}
		end, err := admit(1 << 30)
		if err != nil {
			t.Fatal(err)
		}
		if _, err := admit(1000); err != nil {
			t.Errorf("a lookup: %v", err)
		}
		if _, err := admit(2 << 20); err == nil || !strings.Contains(sqlerr.From(err).Hint, "memory and queue_time") {
			t.Errorf("a second heavy statement: %v", err)
		}
		time.AfterFunc(time.Second, end)
		starts = 0
		if _, err := admit(2 << 20); err != nil || starts != 2 {
			t.Errorf("got %v after %d starts", err, starts)
		}
	})
}
