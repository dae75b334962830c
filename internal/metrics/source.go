package metrics

import (
	"context"
	"time"
)

var (
	sourceQueries = histogram("source_query", "Time from sending a query to a source to the end of its rows.", "source")
	sourceRows    = counter("source_rows", "Rows read from a source.", "source")
	sourceErrors  = counter("source_errors", "Queries that a source failed, without those that were cancelled.", "source")
	sourceLoaded  = gauge("source_loaded", "1 if the mappings of a source are loaded, 0 while they wait for it.", "source")
	unloaded      = gauge("unloaded_mappings", "Mappings that do not fit their source, or wait for it.")
)

// Source is the name of a source.
type Source string

// Engine stands for the engine, under a name that no source can have.
const Engine Source = "(engine)"

// Query counts a query that has ended.
func (s Source) Query(ctx context.Context, began time.Time, rows int64, err error) {
	sourceQueries.of(string(s)).Observe(time.Since(began).Seconds())
	sourceRows.WithLabelValues(string(s)).Add(float64(rows))
	if err != nil && ctx.Err() == nil {
		sourceErrors.WithLabelValues(string(s)).Inc()
	}
}

// SetLoaded says of every source whether its mappings are loaded.
func SetLoaded(sources map[string]bool) {
	sourceLoaded.Reset()
	for name, isLoaded := range sources {
		if state := sourceLoaded.WithLabelValues(name); isLoaded {
			state.Set(1)
		}
	}
}

// SetUnloaded says how many mappings are not loaded.
func SetUnloaded(mappings int) { unloaded.WithLabelValues().Set(float64(mappings)) }
