import './rollout.css';
import { useLoad } from '../../data/queries.js';
import { useSession } from '../../data/session.js';
import { Page } from '../../ui/layout.js';
import { Loaded } from '../../ui/states.js';
import { Canaries } from './canaries.js';
import { KillSwitch } from './kill-switch.js';
import { FeatureModes, GlobalMode } from './mode-cards.js';
import { NearLimit } from './near-limit.js';
import { loadRuntime, Settings } from './settings.js';

export function RolloutView() {
  const { policy, may } = useSession();
  const query = useLoad('rollouts', loadRuntime);
  return (
    <Page
      title="Rollout"
      lead="Watch a limit before it blocks anybody. Account state, roles and rules apply in every mode."
    >
      <Loaded query={query}>
        {({ rollouts, isEnforcing }) => {
          const state = { settings: new Settings(policy.rollouts, rollouts), isEnforcing };
          return (
            <>
              <KillSwitch isEnforcing={isEnforcing} />
              <GlobalMode {...state} />
              <FeatureModes {...state} />
              <Canaries {...state} />
              {may('list_holders_near_limit') && <NearLimit />}
            </>
          );
        }}
      </Loaded>
    </Page>
  );
}
