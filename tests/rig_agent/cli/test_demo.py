def test_without_a_terminal_or_a_port_the_demo_serves_its_page_and_ends_by_itself(woehler):
    done = woehler("demo", "--specimens", 1, "--run-seconds", 0.1)
    assert done.returncode == 0, done.stderr
    assert "Page:" in done.stdout
    assert "simulator's truth" in done.stdout
    assert "Ctrl+C" not in done.stdout
