/** The worker and the WebAssembly are built already, and pass through as files. */
module.exports = {
  module: {
    rules: [{ test: /[\\/]lib[\\/]assets[\\/]/, type: 'asset/resource' }]
  },
  performance: { hints: false }
};
