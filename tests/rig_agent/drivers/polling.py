"""Reading a driver as the agent does: again and again, through errors."""

import asyncio

from rig_agent.drivers.contract import LinkError


async def read_until(driver, wanted):
    """Every reading up to the first that is `wanted`, and the errors on the way."""
    readings, errors = [], []
    async with asyncio.timeout(15):
        while not any(map(wanted, readings)):
            try:
                readings += await driver.read()
            except LinkError as error:
                errors.append(error)
            await asyncio.sleep(0.002)
    return readings, errors


async def reading_at(driver, count):
    readings, _ = await read_until(driver, lambda reading: reading.count == count)
    return readings[-1]


async def first_error(driver):
    async with asyncio.timeout(15):
        while True:
            try:
                await driver.read()
            except LinkError as error:
                return error
            await asyncio.sleep(0.002)
