package metrics

import (
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"
)

// Copy is the state of the stored copy of a mapping or a view.
type Copy struct {
	Name                  string
	Began                 time.Time // zero until it has been built
	Rows, Bytes, Failures int64
}

var (
	copyAge      = prometheus.NewDesc("risgw_copy_age_seconds", "Time since a stored copy's rows were read.", []string{"copy"}, nil)
	copyRows     = prometheus.NewDesc("risgw_copy_rows", "Rows of a stored copy.", []string{"copy"}, nil)
	copyBytes    = prometheus.NewDesc("risgw_copy_bytes", "Size of a stored copy in the engine, with its indexes.", []string{"copy"}, nil)
	copyFailures = prometheus.NewDesc("risgw_copy_failures_total", "Builds of a stored copy that failed.", []string{"copy"}, nil)
)

// copyCollector asks for the copies at each scrape, as their ages change by themselves.
type copyCollector struct{ list atomic.Pointer[func() []Copy] }

var copies = func() *copyCollector {
	c := &copyCollector{}
	registry.MustRegister(c)
	return c
}()

// WatchCopies sets the function that lists the stored copies.
func WatchCopies(list func() []Copy) { copies.list.Store(&list) }

// Describe implements prometheus.Collector.
func (*copyCollector) Describe(out chan<- *prometheus.Desc) {
	for _, desc := range []*prometheus.Desc{copyAge, copyRows, copyBytes, copyFailures} {
		out <- desc
	}
}

// Collect implements prometheus.Collector.
func (c *copyCollector) Collect(out chan<- prometheus.Metric) {
	list := c.list.Load()
	if list == nil {
		return
	}
	for _, state := range (*list)() {
		out <- prometheus.MustNewConstMetric(copyFailures, prometheus.CounterValue, float64(state.Failures), state.Name)
		if !state.Began.IsZero() {
			out <- prometheus.MustNewConstMetric(copyAge, prometheus.GaugeValue, time.Since(state.Began).Seconds(), state.Name)
			out <- prometheus.MustNewConstMetric(copyRows, prometheus.GaugeValue, float64(state.Rows), state.Name)
			out <- prometheus.MustNewConstMetric(copyBytes, prometheus.GaugeValue, float64(state.Bytes), state.Name)
		}
	}
}
