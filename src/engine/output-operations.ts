/** Tells a kernel which columns of a frame to mask. */
import {
  DECIDING_PROPERTIES,
  protectedColumns
} from '../core/outputs/protected.js';
import { normalize, type Properties } from '../core/properties/normalize.js';
import { resolveSettings } from '../core/properties/settings.js';
import type { Operations } from './engine.js';

interface IFrameRequest {
  /** Not as `properties`, whose secrets a job would fetch. */
  layers: Properties[];
  leaves: string[][];
  encrypted: string[][];
}

export const OUTPUT_OPERATIONS = {
  async protectedColumns(
    { job },
    { layers, leaves, encrypted }: IFrameRequest
  ) {
    const [bare, given] = [await job(), normalize(...layers)];
    const deciding = Object.fromEntries(
      DECIDING_PROPERTIES.map(name => [name, given[name] ?? null])
    );
    const settings = await resolveSettings(
      normalize(deciding),
      bare.readSecret
    );
    return protectedColumns({ ...bare, settings }, leaves, encrypted);
  }
} satisfies Operations;
