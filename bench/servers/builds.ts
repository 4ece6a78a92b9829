import { type Build, CURRENT_BUILD, releasedBuild } from '../../test/support/release.js';
import { options } from '../harness/options.js';

export type NamedBuild = Build & { name: string };

/** The current build, and then the release unless the run is to be alone. */
export async function buildsToCompare(): Promise<NamedBuild[]> {
  const current = { name: 'current', ...CURRENT_BUILD };
  return options.withPeers ? [current, { name: 'release', ...(await releasedBuild()) }] : [current];
}
