package configs

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/transcache/transcache/configs/internal/setting"
	"github.com/transcache/transcache/configs/internal/yamlfile"
	"github.com/transcache/transcache/internal/textfile"
)

const maxFileSize = mebibyte

// Load returns the defaults overlaid with the YAML file at path, of at most
// 1 MiB. An error names the file, the line and the cause. Load checks all that
// [Config.Validate] does except that there is an origin, which a flag may give.
func Load(path string) (Config, error) {
	text, err := readText(path)
	if err != nil {
		return Config{}, fmt.Errorf("read config file: %w", err)
	}
	c, err := parse(text)
	if err != nil {
		return Config{}, fmt.Errorf("%s: %w", path, err)
	}
	return c, nil
}

func readText(path string) (string, error) {
	file, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer file.Close()
	raw, err := io.ReadAll(io.LimitReader(file, int64(maxFileSize)+1))
	if err != nil {
		return "", err
	}
	if Size(len(raw)) > maxFileSize {
		return "", fmt.Errorf("%s is over the limit of %v; check that it is the right file", path, maxFileSize)
	}
	text, err := io.ReadAll(textfile.NewReader(bytes.NewReader(raw)))
	return string(text), err
}

func parse(text string) (Config, error) {
	c := Default()
	lines, err := yamlfile.Decode(text, &c)
	if err != nil {
		return Config{}, err
	}
	if err := c.normalise(lines); err != nil {
		return Config{}, c.locate(err, lines)
	}
	if err := c.check(); err != nil {
		return Config{}, c.locate(err, lines)
	}
	return c, nil
}

// locate gives err the line of its setting. A default has no line, and is wrong
// only when the file replaced a list that it refers to, so that list is blamed.
func (c Config) locate(err error, lines yamlfile.Lines) error {
	fault, ok := errors.AsType[*setting.Error](err)
	if !ok {
		return err
	}
	switch line := lines.Find(fault.Key); {
	case line > 0:
		return &yamlfile.Error{Line: line, Err: err}
	case fault.Key == "default_class":
		return &yamlfile.Error{Line: lines["classes"], Err: setting.Errorf("classes",
			"has no class %q for viewers that match none; set default_class to one of %s",
			c.DefaultClass, strings.Join(c.classNames(), ", "))}
	default:
		return &yamlfile.Error{Line: lines["ladder"], Err: setting.Errorf("ladder",
			`does not suit the default classes (%s); add a "classes" list whose versions are among %s`,
			describeClasses(c.Classes), strings.Join(c.VersionNames(), ", "))}
	}
}

func describeClasses(classes []Class) string {
	descriptions := make([]string, len(classes))
	for i, class := range classes {
		descriptions[i] = class.Name + " gets " + class.Version
	}
	return strings.Join(descriptions, ", ")
}
