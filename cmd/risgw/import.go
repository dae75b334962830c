package main

import (
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/risgw/risgw/internal/command/ontop"
)

func init() { register(importCommand) }

func importCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "import", Short: "Write a configuration for another system's deployment", Args: cobra.NoArgs}
	cmd.RunE = func(cmd *cobra.Command, _ []string) error { return cmd.Help() }
	cmd.AddCommand(importOntopCommand())
	return cmd
}

func importOntopCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "ontop --properties FILE --mapping FILE [--ontology FILE]",
		Short:   `Write a risgw.yaml from the files that "ontop endpoint" is started with`,
		Example: `  risgw import ontop -p db.properties -m huts.obda -t huts.owl --lenses lenses.json --portal portal.toml`,
	}
	var opts ontop.Options
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.StringVarP(&opts.Properties, "properties", "p", "", "the `file` with the JDBC URL and Ontop's settings")
	flags.StringVarP(&opts.Mapping, "mapping", "m", "", "the .obda or R2RML `file`")
	flags.StringVarP(&opts.Ontology, "ontology", "t", "", "the ontology's `file`")
	flags.StringVarP(&opts.Catalog, "xml-catalog", "x", "", "the `file` that locates imports, unless it is a catalog-v001.xml beside the ontology")
	flags.StringVarP(&opts.Lenses, "lenses", "l", "", "the `file` of lenses")
	flags.StringVarP(&opts.Lenses, "ontop-views", "v", "", "the same as --lenses, whose `file` had this flag before Ontop 5")
	flags.StringVarP(&opts.Constraints, "constraint", "c", "", "the `file` of declared keys")
	flags.StringVarP(&opts.Facts, "facts", "a", "", "an RDF `file` of facts")
	flags.StringVar(&opts.Portal, "portal", "", "the TOML `file` of saved queries")
	flags.StringSliceVar(&opts.Origins, "cors-allowed-origins", nil, "the `origins` whose pages may ask, or *")
	flags.StringVar(&opts.URL, "db-url", "", "the JDBC `URL`, in place of the one in the properties")
	flags.StringVarP(&opts.User, "db-user", "u", "", "the database's `user`, in place of the one in the properties")
	flags.StringVar(&opts.Out, "out", ".", "the `folder` to write risgw.yaml to")
	force := flags.Bool("force", false, "replace a risgw.yaml that exists")
	cmd.Args = func(_ *cobra.Command, args []string) error {
		switch {
		case len(args) > 0: // not quoted, as it may be a URL with a password
			return errors.New("import ontop takes only flags")
		case opts.Mapping == "" || opts.Properties == "" && opts.URL == "":
			return errors.New("give --mapping, and --properties or --db-url")
		}
		return nil
	}
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		project, err := ontop.Import(opts)
		if err != nil {
			return err
		}
		if err := writeProject(opts.Out, map[string]string{ontop.ConfigName: project.Config}, *force); err != nil {
			return err
		}
		for _, note := range project.Notes {
			fmt.Fprintln(cmd.ErrOrStderr(), "note:", note)
		}
		reportImport(cmd.OutOrStdout(), project, filepath.Join(opts.Out, ontop.ConfigName))
		return nil
	}
	return cmd
}

func reportImport(out io.Writer, project *ontop.Project, configPath string) {
	fmt.Fprintf(out, "Wrote %s: %s, saved queries: %d.\n", configPath, counted(project.Mappings, "mapping"), project.Queries)
	fmt.Fprintln(out, "\nWhat may differ from Ontop:")
	for _, d := range project.Differences {
		const shown = 5
		where := strings.Join(d.Where[:min(len(d.Where), shown)], ", ")
		if len(d.Where) > shown {
			where += fmt.Sprintf(" and %d more", len(d.Where)-shown)
		} else if where == "" {
			where = "any query of your clients that has it"
		}
		fmt.Fprintf(out, "  %s, in %s\n    Ontop: %s.\n    risgw: %s.\n", d.Name, where, d.Ontop, d.Here)
	}
	if project.Secret != "" {
		fmt.Fprintf(out, "\nThe password was not written. Put it in the environment:\n  export %s=...\n", project.Secret)
	}
	fmt.Fprintf(out, "\nTry:\n  risgw check --config %s\n  risgw serve --config %[1]s\n", configPath)
}
