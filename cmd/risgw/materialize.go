package main

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/schollz/progressbar/v3"
	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/risgw/risgw/internal/command/materialize"
	"github.com/risgw/risgw/internal/config"
	"github.com/risgw/risgw/internal/front/results"
	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/model/sqlerr"
)

func init() { register(materializeCommand) }

// datasetFormats are the formats of materialize, by the extension of their files.
var datasetFormats = map[string]results.Format{
	".nq": results.NQuads, ".nt": results.NTriples, ".ttl": results.Turtle, ".trig": results.TriG,
	".rdf": results.RDFXML, ".owl": results.RDFXML, ".jsonld": results.JSONLD,
}

type materialization struct {
	config, user *string
	format, out  string
	saturate     bool
}

func materializeCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "materialize",
		Short: "Write the mapped triples and the facts as RDF",
		Example: `  risgw materialize > graph.nq
  risgw materialize --saturate --out graph.ttl`,
	}
	m := &materialization{config: configFlag(cmd), user: userFlag(cmd)}
	cmd.Flags().BoolVar(&m.saturate, "saturate", false, "also write the ontology and all that is inferred")
	cmd.Flags().StringVar(&m.format, "format", "", "the `format`: nquads, trig, jsonld, ntriples, turtle or rdfxml (default: by the extension of --out, or nquads)")
	cmd.Flags().StringVar(&m.out, "out", "", "write to this `file`, which is replaced only on success")
	cmd.Args = cobra.MatchAll(cobra.NoArgs, func(*cobra.Command, []string) error { return m.chooseFormat() })
	cmd.RunE = func(cmd *cobra.Command, _ []string) error { return m.run(cmd) }
	return cmd
}

func (m *materialization) chooseFormat() error {
	for extension, format := range datasetFormats {
		if m.format == string(format) || m.format == "" && strings.EqualFold(filepath.Ext(m.out), extension) {
			m.format = string(format)
			return nil
		}
	}
	if m.format != "" {
		return fmt.Errorf("%q is not a format: use nquads, trig, jsonld, ntriples, turtle or rdfxml", m.format)
	}
	m.format = string(results.NQuads)
	return nil
}

func (m *materialization) run(cmd *cobra.Command) error {
	cfg, err := config.Load(*m.config)
	if err != nil {
		return err
	}
	if !m.saturate {
		cfg = materialize.Stated(cfg)
	}
	g, system, err := openAs(cmd, cfg, *m.user)
	if err != nil {
		return err
	}
	defer g.Close()
	dataset, format := materialize.Of(system), results.Format(m.format)
	if dataset.HasNamedGraphs() && !format.HoldsNamedGraphs() {
		return sqlerr.New(sqlerr.InvalidParameterValue, "the format %s cannot hold named graphs", format).WithHint("Use nquads, trig or jsonld.")
	}
	write := func(w io.Writer) error {
		bar := m.progressBar(cmd)
		defer bar.Close()
		dataset.Progress = func(done, total int) { bar.Describe(fmt.Sprintf("%d of %d queries done", done, total)) }
		dataset.Warn = func(warning *sqlerr.Error) {
			_ = bar.Clear()
			tell(cmd, "warning", warning)
		}
		out := results.NewQuadWriter(w, format, cfg.Prefixes)
		if err := dataset.Each(cmd.Context(), func(q rdf.Quad) error {
			_ = bar.Add(1)
			return out.Write(q)
		}); err != nil {
			return err
		}
		return out.Close()
	}
	if m.out == "" || m.out == "-" {
		return write(cmd.OutOrStdout())
	}
	return replaceFile(m.out, write)
}

// progressBar shows only on a terminal that the triples do not go to.
func (m *materialization) progressBar(cmd *cobra.Command) *progressbar.ProgressBar {
	onTerminal := func(w io.Writer) bool {
		file, ok := w.(*os.File)
		return ok && term.IsTerminal(int(file.Fd()))
	}
	shared := (m.out == "" || m.out == "-") && onTerminal(cmd.OutOrStdout())
	return progressbar.NewOptions(-1, progressbar.OptionSetWriter(cmd.ErrOrStderr()),
		progressbar.OptionSetVisibility(onTerminal(cmd.ErrOrStderr()) && !shared),
		progressbar.OptionShowCount(), progressbar.OptionShowIts(), progressbar.OptionSetItsString("triples"),
		progressbar.OptionShowTotalBytes(false), progressbar.OptionThrottle(100*time.Millisecond), progressbar.OptionClearOnFinish())
}

// replaceFile puts what write writes at path, all of it or nothing. A pipe or a device is written to as it is.
func replaceFile(path string, write func(io.Writer) error) error {
	mode := os.FileMode(0o666)
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return writeFile(path, 0, 0, write)
	} else if err == nil {
		mode = info.Mode().Perm()
	}
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target
	}
	partial := fmt.Sprintf("%s.%d.partial", path, os.Getpid())
	defer os.Remove(partial)
	if err := writeFile(partial, os.O_CREATE|os.O_EXCL, mode, write); err != nil {
		return err
	}
	return os.Rename(partial, path)
}

func writeFile(path string, flags int, mode os.FileMode, write func(io.Writer) error) error {
	file, err := os.OpenFile(path, os.O_WRONLY|flags, mode)
	if err != nil {
		return err
	}
	if err := write(file); err != nil {
		return errors.Join(err, file.Close())
	}
	return file.Close()
}
