package main

import (
	"cmp"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/goccy/go-yaml"
	dto "github.com/prometheus/client_model/go"
)

func packaged(t *testing.T, name string) string {
	text, err := os.ReadFile("../../packaging/" + name)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

// queries returns the expressions in a file of rules or a dashboard.
func queries(t *testing.T, name string) (all []string) {
	type query struct{ Expr string }
	var file struct {
		Groups []struct{ Rules []query }
		Panels []struct{ Targets []query }
	}
	if err := yaml.Unmarshal([]byte(packaged(t, name)), &file); err != nil {
		t.Fatal(err)
	}
	var found []query
	for _, g := range file.Groups {
		found = append(found, g.Rules...)
	}
	for _, p := range file.Panels {
		found = append(found, p.Targets...)
	}
	for _, q := range found {
		all = append(all, q.Expr)
	}
	if len(all) == 0 {
		t.Fatalf("%s has no queries", name)
	}
	return all
}

func TestTheDashboardAndAlertsNameRealMetricsAndLabels(t *testing.T) {
	labels := map[string][]string{"up": {"job"}}
	for _, f := range allMetrics(t) {
		name, known := f.GetName(), []string{"instance"}
		if f.GetType() == dto.MetricType_HISTOGRAM {
			name, known = name+"_bucket", append(known, "le")
		}
		for _, label := range f.GetMetric()[0].GetLabel() {
			known = append(known, label.GetName())
		}
		labels[name] = known
	}
	metric, label := regexp.MustCompile(`transcache_\w+`), regexp.MustCompile(`by \(([^)]*)\)|\{(\w+)=`)
	for _, query := range slices.Concat(queries(t, "alerts.yaml"), queries(t, "grafana.json")) {
		for _, name := range metric.FindAllString(query, -1) {
			if labels[name] == nil {
				t.Errorf("%s: %s is no metric", query, name)
			}
		}
		for _, match := range label.FindAllStringSubmatch(query, -1) {
			for name := range strings.SplitSeq(match[1]+match[2], ", ") {
				if !slices.Contains(labels[cmp.Or(metric.FindString(query), "up")], name) {
					t.Errorf("%s: there is no label %q", query, name)
				}
			}
		}
	}
}

func TestTheManualPageHasEveryCommandAndFlagOfServe(t *testing.T) {
	page := strings.ReplaceAll(packaged(t, "transcache.1"), `\-`, "-")
	for _, command := range newParser(t.Context()).Model.Children {
		if !strings.Contains(page, ".TP\n.B "+command.Name) {
			t.Errorf("it lacks %s", command.Name)
		}
		for _, flag := range command.Flags {
			if command.Name == "serve" && !strings.Contains(page, ".BI --"+flag.Name+" ") {
				t.Errorf("it lacks --%s", flag.Name)
			}
		}
	}
}
