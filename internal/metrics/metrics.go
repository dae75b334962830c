// Package metrics counts what the process does, for Prometheus.
//
// Labels hold only fixed words, SQLSTATEs' classes and the names of sources: never anything that a client wrote.
package metrics

import (
	"net/http"
	"slices"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"github.com/prometheus/client_golang/prometheus/promhttp"
	dto "github.com/prometheus/client_model/go"
)

var (
	registry = prometheus.NewRegistry()
	factory  = promauto.With(registry)

	statements = histogram("statement", "Time from a client's request to the end of its answer.", "front")
	failures   = counter("statement_errors", "Statements that failed, by the class of their SQLSTATE.", "front", "class")
	stages     = histogram("stage", "Time spent in each stage of the pipeline.", "stage")
	clients    = gauge("clients", "SQL connections that are open, and HTTP requests that are being served.", "front")
	refusals   = counter("refused_clients", "Clients that were not let in.", "front", "reason")
	loads      = counter("loads", "Loads of the configuration.", "result")
	restarts   = counter("engine_restarts", "Restarts of a private engine that had died.")
)

func init() {
	registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	restarts.WithLabelValues()
}

// A timing is a histogram with one label. It finds a label's series faster than the library, as each statement has several.
type timing struct {
	*prometheus.HistogramVec
	series sync.Map
}

func histogram(name, help, label string) *timing {
	buckets := []float64{.0001, .0003, .001, .003, .01, .03, .1, .3, 1, 3, 10, 30, 100, 300}
	opts := prometheus.HistogramOpts{Name: "risgw_" + name + "_seconds", Help: help, Buckets: buckets}
	return &timing{HistogramVec: factory.NewHistogramVec(opts, []string{label})}
}

func (t *timing) of(label string) prometheus.Observer {
	known, _ := t.series.Load(label)
	series, ok := known.(prometheus.Observer)
	if !ok {
		series = t.WithLabelValues(label)
		t.series.Store(label, series)
	}
	return series
}

func counter(name, help string, labels ...string) *prometheus.CounterVec {
	return factory.NewCounterVec(prometheus.CounterOpts{Name: "risgw_" + name + "_total", Help: help}, labels)
}

func gauge(name, help string, labels ...string) *prometheus.GaugeVec {
	return factory.NewGaugeVec(prometheus.GaugeOpts{Name: "risgw_" + name, Help: help}, labels)
}

// Handler serves every metric.
func Handler() http.Handler { return promhttp.HandlerFor(registry, promhttp.HandlerOpts{}) }

// outward are the metrics that tell nothing of what a statement read on the way to its answer.
var outward = []string{
	"risgw_statement_seconds", "risgw_statement_errors_total", "risgw_clients", "risgw_refused_clients_total",
	"risgw_loads_total", "risgw_engine_restarts_total", "risgw_source_loaded", "risgw_unloaded_mappings",
}

// OutwardHandler is Handler for a user who must not learn how much was read.
func OutwardHandler() http.Handler {
	return promhttp.HandlerFor(prometheus.GathererFunc(func() ([]*dto.MetricFamily, error) {
		families, err := registry.Gather()
		return slices.DeleteFunc(families, func(f *dto.MetricFamily) bool { return !slices.Contains(outward, f.GetName()) }), err
	}), promhttp.HandlerOpts{})
}

// Front is a way by which clients come.
type Front string

// The fronts.
const (
	SQL  Front = "sql"
	HTTP Front = "http"
)

// Statement counts one that has ended. The SQLSTATE is empty if it succeeded.
func (f Front) Statement(elapsed time.Duration, sqlstate string) {
	statements.of(string(f)).Observe(elapsed.Seconds())
	if len(sqlstate) >= 2 {
		failures.WithLabelValues(string(f), sqlstate[:2]).Inc()
	}
}

// Enter counts a client until leave is called.
func (f Front) Enter() (leave func()) {
	count := clients.WithLabelValues(string(f))
	count.Inc()
	return count.Dec
}

// Reason says why a client was refused.
type Reason string

// The reasons.
const (
	Password   Reason = "password"
	Full       Reason = "connections"
	Late       Reason = "authentication_time"
	Cleartext  Reason = "tls"
	TooOften   Reason = "rate_limit"
	OtherPlace Reason = "host_or_origin"
)

// Refuse counts a client that was not let in.
func (f Front) Refuse(why Reason) { refusals.WithLabelValues(string(f), string(why)).Inc() }

// Stage is a step of the pipeline.
type Stage string

// The stages.
const (
	Load    Stage = "load"    // a configuration, against its sources
	Parse   Stage = "parse"   // SQL that is not in the cache
	Compile Stage = "compile" // SPARQL or a virtual table to a plan
	Execute Stage = "execute" // placement, fetching, and the wait for the first row
	Stream  Stage = "stream"  // from there to the last row
)

// Since counts a stage that began at a time and ends now.
func (s Stage) Since(began time.Time) {
	stages.of(string(s)).Observe(time.Since(began).Seconds())
}

// Loaded counts a load of the configuration.
func Loaded(err error) {
	result := "ok"
	if err != nil {
		result = "failed"
	}
	loads.WithLabelValues(result).Inc()
}

// EngineRestarted counts a restart of the engine.
func EngineRestarted() { restarts.WithLabelValues().Inc() }
