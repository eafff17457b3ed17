package wire

// Features is the pixel format of a [Raw] output that takes the features of its
// pictures in their place. Its Config is the thumbnail before the block, if any,
// and its last frame, which is Hidden, is the block's last thumbnail.
const Features = "features"
