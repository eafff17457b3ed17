package origin

import (
	"context"
	"io/fs"
	"os"
	"path"
	"slices"
	"strings"
	"time"

	"github.com/transcache/transcache/media"
)

// Indexed is an origin that can say where a title's keyframes are without reading them.
type Indexed interface {
	// Keyframes returns about when they are shown, or nothing if the file does not say.
	Keyframes(ctx context.Context, t *media.Title) ([]time.Duration, error)
}

// Listed is an origin that can say which titles it has.
type Listed interface {
	// List returns the names of the files that look like titles.
	List(ctx context.Context) ([]string, error)
}

// extensions are only for listing: a title plays whatever its name.
const extensions = `.mp4 .m4v .mov .3gp .3g2 .mkv .webm .ts .mts .m2ts .mpg .mpeg .vob .avi .divx .flv .f4v .asf .wmv .ogv .mxf .nut .rm .rmvb
	.ivf .dv .wtv .mp3 .m4a .mka .aac .flac .wav .ogg .oga .opus .wma`

// List walks the folder, past hidden names and what cannot be read.
func (o *Folder) List(ctx context.Context) (names []string, err error) {
	known := strings.Fields(extensions)
	err = fs.WalkDir(os.DirFS(o.id), ".", func(name string, e fs.DirEntry, err error) error {
		switch hidden := name != "." && strings.HasPrefix(path.Base(name), "."); {
		case err != nil && name == ".":
			return err
		case hidden && e.IsDir():
			return fs.SkipDir
		case !hidden && !e.IsDir() && slices.Contains(known, strings.ToLower(path.Ext(name))) && CheckName(name) == nil:
			names = append(names, name)
		}
		return ctx.Err()
	})
	return names, err
}
