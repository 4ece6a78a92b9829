import { useEffect, useRef } from 'preact/hooks';

/** When a change removes the control that has the focus, the card's heading takes it, and not the top of the page. */
export function useFocusRescue() {
  const ref = useRef<HTMLElement>(null);
  useEffect(() => {
    const card = ref.current as HTMLElement;
    let focused: Node | undefined;
    card.addEventListener('focusin', ({ target }) => {
      focused = target as Node;
    });
    const observer = new MutationObserver(() => {
      if (!focused || focused.isConnected) return;
      focused = undefined;
      if (document.activeElement === document.body) card.querySelector('h2')?.focus({ preventScroll: true });
    });
    observer.observe(card, { childList: true, subtree: true });
    return () => observer.disconnect();
  }, []);
  return ref;
}
