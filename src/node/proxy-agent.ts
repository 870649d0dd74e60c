/** A module of its own, so that undici is loaded only by those who need it. */
export { EnvHttpProxyAgent } from 'undici';
