import { createContext } from 'preact';
import { useContext } from 'preact/hooks';
import type { Caller, MethodName, Policy } from './wire.js';

export interface Session {
  readonly caller: Caller;
  readonly policy: Policy;
  /** Only for what to show. The server decides. */
  may(method: MethodName): boolean;
}

export const SessionContext = createContext<Session | undefined>(undefined);

export const useSession = () => useContext(SessionContext) as Session;
