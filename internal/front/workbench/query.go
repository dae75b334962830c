package workbench

import (
	"context"
	"encoding/json"
	"net/http"
	"time"

	"github.com/risgw/risgw/internal/front/console"
)

// patience is how long a page may leave a line unread while its statement holds on to the sources.
const patience = time.Minute

func readQuery(c console.Client, r *http.Request) (console.Query, error) {
	var q console.Query
	if err := decode(r, &q); err != nil {
		return q, err
	}
	return q, c.Admit(q)
}

// about returns a route that answers a question about the editor's text.
func (wb *workbench) about(answer func(context.Context, console.Client, console.Query) (any, error)) http.HandlerFunc {
	return route(func(r *http.Request) (any, error) {
		c := wb.Client(r)
		q, err := readQuery(c, r)
		if err != nil {
			return nil, err
		}
		return answer(r.Context(), c, q)
	})
}

func check(ctx context.Context, c console.Client, q console.Query) (any, error) {
	messages, err := c.Check(ctx, q)
	return list(messages), err
}

func plan(ctx context.Context, c console.Client, q console.Query) (any, error) {
	return c.Plan(ctx, q, true)
}

func why(ctx context.Context, c console.Client, q console.Query) (any, error) {
	return c.Diagnose(ctx, q)
}

func (wb *workbench) lineage(r *http.Request) (any, error) {
	var cell console.Cell
	if err := decode(r, &cell); err != nil {
		return nil, err
	}
	c := wb.Client(r)
	if err := c.Admit(cell.Query); err != nil {
		return nil, err
	}
	return c.Trace(r.Context(), cell)
}

// run streams the result of the editor's text, an event a line.
func (wb *workbench) run(w http.ResponseWriter, r *http.Request) {
	c := wb.Client(r)
	q, err := readQuery(c, r)
	if err == nil {
		err = q.CheckNoCopy()
	}
	if err != nil {
		fail(w, c.Refuse(r.Context(), q, err))
		return
	}
	ctx, stop := context.WithCancel(r.Context())
	defer stop()
	w.Header().Set("Content-Type", "application/x-ndjson")
	control, lines := http.NewResponseController(w), json.NewEncoder(w)
	defer func() { _ = control.SetWriteDeadline(time.Time{}) }()
	c.Stream(ctx, q, func(e console.Event) {
		_ = control.SetWriteDeadline(time.Now().Add(patience)) // not every writer has one
		if lines.Encode(e) != nil {
			stop()
		}
		_ = control.Flush()
	})
}
