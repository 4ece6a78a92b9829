import { useState } from 'preact/hooks';
import { ApiError, call, token } from '../data/call.js';
import { useApiEvent, useLoad } from '../data/queries.js';
import { type Session, SessionContext } from '../data/session.js';
import { Loaded } from '../ui/states.js';
import { Frame } from './frame.js';
import { SignIn } from './sign-in.js';

export function App() {
  const [state, setState] = useState<'in' | 'out' | 'refused'>(() => (takeTokenFromLink() ? 'in' : 'out'));
  const signOut = (next: 'out' | 'refused') => {
    token.clear();
    setState(next);
  };
  useApiEvent('refused', () => signOut('refused'));
  if (state === 'in') return <SignedIn onSignOut={() => signOut('out')} />;
  return <SignIn wasRefused={state === 'refused'} onSignIn={() => setState('in')} />;
}

function SignedIn({ onSignOut }: { onSignOut(): void }) {
  const query = useLoad('session', loadSession);
  if (query.data) {
    return (
      <SessionContext.Provider value={query.data}>
        <Frame onSignOut={onSignOut} />
      </SessionContext.Provider>
    );
  }
  return (
    <main class="sign-in stack">
      <Loaded query={query}>{() => null}</Loaded>
      <button type="button" onClick={onSignOut}>
        Sign out
      </button>
    </main>
  );
}

async function loadSession(): Promise<Session> {
  const caller = await call('get_caller', {});
  if (!caller.methods.includes('get_policy')) {
    throw new ApiError('permission_denied', `a token of scope ${caller.scope} has no part in the console`);
  }
  return { caller, policy: await call('get_policy', {}), may: (method) => caller.methods.includes(method) };
}

/** The link that an embedded server prints signs in. A fragment never leaves the browser. */
function takeTokenFromLink(): string | undefined {
  const given = /^#token=([\w-]+)$/.exec(location.hash)?.[1];
  if (given) {
    token.set(given);
    history.replaceState(null, '', location.pathname);
  }
  return token.get();
}
