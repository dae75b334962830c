package gateway

import (
	"context"

	"github.com/risgw/risgw/federation/source"
	"github.com/risgw/risgw/internal/config"
	"github.com/risgw/risgw/internal/schema"
)

// describeOrDefer is opened.Describe, but for a source that is down and may be waited for.
func (g *Gateway) describeOrDefer(ctx context.Context, s config.Source, opened source.Source, own []*config.Mapping) ([]*schema.Body, []error, error) {
	return opened.Describe(ctx, own)
}
