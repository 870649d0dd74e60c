/** The JupyterLab plugins. Whatever is large loads on first use. */
import { bridgePlugin } from './lab/bridge/plugin.js';
import { filesPlugin } from './lab/files/plugin.js';
import { inspectorPlugin } from './lab/inspector/plugin.js';
import { panelPlugin } from './lab/panel/plugin.js';
import { kmsRegistryPlugin, servicesPlugin } from './lab/services.js';

export default [
  servicesPlugin,
  kmsRegistryPlugin,
  bridgePlugin,
  panelPlugin,
  inspectorPlugin,
  filesPlugin
];
