package main

import (
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/transcache/transcache/internal/access"
)

type signCommand struct {
	Title  string        `arg:"" help:"The title's path, without a version."`
	For    time.Duration `default:"6h" help:"How long the title can be started; in a browser, watched."`
	Config string        `placeholder:"FILE" env:"TRANSCACHE_CONFIG" predictor:"file" help:"The config file that has signing_key."`
}

func (*signCommand) Help() string {
	return `It prints a query, which opens that title in every version, over RTSP and HLS.

    ffplay "rtsp://localhost:8554/films/a.mp4?$(transcache sign films/a.mp4 --config transcache.yaml)"`
}

func (c *signCommand) Run() error {
	config, err := readConfig(c.Config)
	if err != nil {
		return err
	}
	config.Users, config.APIToken, config.Cluster = nil, "", "" // whoever signs need not be able to read those
	if config, err = config.ReadSecrets(); err != nil {
		return err
	} else if config.SigningKey == "" {
		return errors.New("there is no signing_key; give --config, or set TRANSCACHE_SIGNING_KEY")
	}
	_, err = fmt.Println(access.Sign(string(config.SigningKey), strings.Trim(c.Title, "/"), time.Now().Add(c.For)).Encode())
	return err
}
