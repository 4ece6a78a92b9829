import { linkTo } from './route.js';

/** `holder` is such as `tenant:12`. */
export function HolderLink({ holder, name }: { holder: string; name?: string }) {
  return (
    <a href={linkTo('holders', { holder })}>
      <bdi>{name ?? holder}</bdi>
    </a>
  );
}
