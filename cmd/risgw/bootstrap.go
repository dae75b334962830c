package main

import (
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"

	"github.com/spf13/cobra"

	"github.com/risgw/risgw/internal/command/bootstrap"
	"github.com/risgw/risgw/internal/model/sqlerr"
)

func init() { register(bootstrapCommand) }

func bootstrapCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "bootstrap --source NAME=URL... --out DIR",
		Short: "Write a configuration, an ontology and mappings for existing databases",
		Example: `  risgw bootstrap --source shop=postgres://reader@localhost/shop --source web=mongodb://localhost/web --out ris
  risgw bootstrap --source shop=postgres://reader@localhost/shop --direct --base http://example.org/shop/ --out direct`,
	}
	var opts bootstrap.Options
	flags := cmd.Flags()
	flags.StringArrayVar(&opts.Sources, "source", nil, "a PostgreSQL, MySQL, SQLite or MongoDB database, or a file, as `NAME=URL`; may be repeated")
	flags.StringVar(&opts.Base, "base", bootstrap.DefaultBase, "the `IRI` that every generated IRI starts with")
	flags.BoolVar(&opts.Direct, "direct", false, "write the W3C Direct Mapping")
	flags.IntVar(&opts.Cluster, "cluster", 0, "make subclasses from text columns that have up to `N` values")
	flags.Lookup("cluster").NoOptDefVal = "12"
	flags.IntVar(&opts.Sample, "sample", bootstrap.DefaultSample, "read the first `N` rows of a file or documents of a collection, and as many again from the rest of a collection")
	flags.StringVar(&opts.Out, "out", ".", "the `folder` to write to")
	force := flags.Bool("force", false, "replace files that exist")
	update := flags.Bool("update", false, "add what is new in the sources to the project in --out, and keep every edit")
	cmd.Args = func(_ *cobra.Command, args []string) error {
		switch {
		case len(args) > 0: // not quoted, as it may be a URL with a password
			return errors.New("bootstrap takes only flags: write --source NAME=URL, and --cluster=N with its equals sign")
		case *update && (*force || opts.Direct || flags.Changed("base")):
			return errors.New("--update keeps the project as it is, so it takes none of --force, --direct and --base")
		case len(opts.Sources) == 0 && !*update:
			return errors.New("name at least one database with --source NAME=URL")
		case opts.Cluster < 0 || opts.Sample < 1:
			return errors.New("--cluster and --sample take positive numbers")
		case opts.Direct && opts.Cluster > 0:
			return errors.New("the Direct Mapping has no subclasses: give --direct or --cluster")
		}
		return nil
	}
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		if *update {
			return updateProject(cmd, opts.Out, opts)
		}
		project, err := bootstrap.Run(cmd.Context(), opts)
		if err != nil {
			return err
		}
		if err := writeProject(opts.Out, project.Files, *force); err != nil {
			return err
		}
		reportProject(cmd, project, filepath.Join(opts.Out, "risgw.yaml"))
		return nil
	}
	return cmd
}

func updateProject(cmd *cobra.Command, dir string, opts bootstrap.Options) error {
	project, err := bootstrap.Update(cmd.Context(), dir, opts)
	if err != nil {
		return err
	}
	if err := writeProject(dir, project.Files, true); err != nil {
		return err
	}
	reportNotes(cmd, project)
	fmt.Fprintf(cmd.OutOrStdout(), "Updated %s: added %s, %s and %s.\n", filepath.Join(dir, "risgw.yaml"),
		counted(project.Classes, "class"), counted(project.Mappings, "mapping"), counted(project.Columns, "column"))
	reportSecrets(cmd, project)
	return nil
}

// writeProject writes nothing if a file is in the way, as it may hold someone's edits.
func writeProject(dir string, files map[string]string, force bool) error {
	names := slices.Sorted(maps.Keys(files))
	for _, name := range names {
		if _, err := os.Lstat(filepath.Join(dir, name)); err == nil && !force {
			return sqlerr.New(sqlerr.InvalidParameterValue, "%s exists", filepath.Join(dir, name)).WithHint("Add to it with --update, choose another --out, or replace it with --force.")
		}
	}
	for _, name := range names {
		path := filepath.Join(dir, name)
		if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
			return err
		}
		if err := os.WriteFile(path, []byte(files[name]), 0o666); err != nil {
			return err
		}
	}
	return nil
}

func reportNotes(cmd *cobra.Command, project *bootstrap.Project) {
	for _, note := range project.Notes {
		fmt.Fprintln(cmd.ErrOrStderr(), "note:", note)
	}
}

func reportSecrets(cmd *cobra.Command, project *bootstrap.Project) {
	if len(project.Secrets) > 0 {
		fmt.Fprintln(cmd.OutOrStdout(), "\nNo password was written. Put each in the environment:")
	}
	for _, variable := range project.Secrets {
		fmt.Fprintf(cmd.OutOrStdout(), "  export %s=...\n", variable)
	}
}

func reportProject(cmd *cobra.Command, project *bootstrap.Project, configPath string) {
	reportNotes(cmd, project)
	out := cmd.OutOrStdout()
	fmt.Fprintf(out, "Wrote %s: %s, %s.\n", configPath, counted(project.Classes, "class"), counted(project.Mappings, "mapping"))
	reportSecrets(cmd, project)
	if project.Mappings > 0 {
		fmt.Fprintf(out, "\nTry:\n  risgw query --config %s '%s'\n  risgw serve --config %[1]s\n", configPath, project.Example)
	}
}
