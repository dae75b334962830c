package postgres

import (
	"fmt"

	"github.com/jackc/pgx/v5/pgtype"

	"github.com/risgw/risgw/internal/model/schema"
)

// spelling returns how a column of the type is cast to text, or nil if that is how it is read.
func (t sourceType) spelling(isCollated bool) *schema.Spelling {
	switch {
	case t.isPadded && isCollated:
		return &schema.Spelling{Read: readText, IsPadded: true}
	case t.isPadded:
		return &schema.Spelling{Read: readPrinted, IsPadded: true}
	case t.as == schema.Numeric && t.read != "":
		return &schema.Spelling{Read: "(" + t.read + ")::pg_catalog.text"}
	case t.as.Cast() != "":
		return &schema.Spelling{Read: t.as.Cast()}
	}
	return nil
}

// refine adds what a table's column allows beyond its type: to find a spelled value by its index.
func (a attribute) refine(spelling *schema.Spelling) {
	const header, scaleBits = 4, 0x7ff // of a type modifier, which keeps a negative scale as a large one
	switch scale := (a.Modifier - header) & scaleBits; {
	case a.Type == pgtype.BPCharOID && a.IsBytewise:
		spelling.Lookup = "CASE WHEN pg_catalog.right($1, 1) <> ' ' THEN $1::pg_catalog.bpchar END"
		spelling.StoredAs = fmt.Sprint("unpadded char ", a.Collation)
	case a.Type != pgtype.NumericOID || a.Modifier < header:
	case scale == 0:
		*spelling = schema.Spelling{}
	case scale < 256: // the most repeats in a regular expression
		form := fmt.Sprintf(`^(NaN|(?!-0[.]0*\Z)-?(0|[1-9][0-9]*)[.][0-9]{%d})\Z`, scale)
		spelling.Lookup = "CASE WHEN pg_catalog.length($1) < 1004 AND $1 ~ '" + form + "' THEN $1::pg_catalog.numeric END"
		spelling.StoredAs = fmt.Sprint("numeric of scale ", scale)
	}
}
